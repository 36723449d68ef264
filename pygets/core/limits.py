"""The sizes beyond which a call is refused at once. docs/limits.md explains them."""

from pygets.core.errors import PygetsError

ISAT_ROWS = 100_000
SEARCH_CELLS = 80_000_000
PATH_CELLS = 400_000_000
CANDIDATE_REGRESSORS = 20_000
GETSM_REGRESSORS = 1_000
INDICATOR_MATRIX_CELLS = 200_000_000
FORECAST_PERIODS = 100_000
FORECAST_DRAWS = 50_000_000
MONITOR_DRAWS = 16_000_000


def refuse_above(limit: int, size: int, what: str, remedy: str) -> None:
    if size > limit:
        raise PygetsError(f"The limit is {limit:,} {what}, and this call has {size:,}. {remedy}")
