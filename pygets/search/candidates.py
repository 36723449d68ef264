"""Sets of candidate indicators."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Indicator:
    kind: str
    row: int | None
