"""A snapshot of the caller's data, with the rows before and after the estimation sample."""

from dataclasses import dataclass

import pandas as pd

from pygets.core.arrays import Floats
from pygets.inputs.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Source:
    timeline: Timeline
    y: Floats
    x: Floats
    names: tuple[str, ...]
    frame: pd.DataFrame
