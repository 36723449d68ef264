"""Dates written as text or numbers."""

from collections.abc import Sequence

import pandas as pd

from pygets.core.errors import PygetsError


def parse_dates(values: Sequence[object], *, dayfirst: bool | None = None) -> pd.Index:
    """ISO dates as a DatetimeIndex, in the order given."""
    try:
        return pd.DatetimeIndex(pd.to_datetime([str(value) for value in values], format="ISO8601"))
    except ValueError as error:
        raise PygetsError(f"These are not ISO dates: {error}") from None
