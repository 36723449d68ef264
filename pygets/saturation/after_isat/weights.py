"""Which indicators shift a coefficient, and by how much of their own coefficient at each row."""

import re

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats, floats
from pygets.core.errors import InferenceWarning, PygetsError, listing, suggestion, warn
from pygets.inputs.design import Column, Design
from pygets.inputs.roles import with_selected_regressors
from pygets.regression.indicator_paths import dated_values, switches_of, trend_breaks
from pygets.regression.long_run.levels import read_levels
from pygets.regression.long_run.relations import series_in

_LEVEL_KINDS = ("iis", "sis", "tis", "dis", "decay")


def own_position(design: Design, name: object) -> int | None:
    """The column of the full-sample coefficient. The level needs none: it is then 0."""
    columns = with_selected_regressors(design).columns
    regressors = {c.name: j for j, c in enumerate(columns) if c.role != "indicator"}
    if isinstance(name, str) and name in regressors:
        return regressors[name]
    if name is None or (isinstance(name, str) and name == "mconst"):
        ones = np.flatnonzero((design.x == 1).all(axis=0))
        return int(ones[0]) if len(ones) else None
    raise PygetsError(
        f"mxfull must name one regressor of the model, not {name!r}.{suggestion(name, regressors)}"
    )


def is_level(design: Design, own: int | None) -> bool:
    return own is None or bool((design.x[:, own] == 1).all())


def shifts_of(design: Design, own: int | None, pattern: object) -> tuple[Floats, tuple[str, ...]]:
    """Weights, rows by coefficients, of the indicators in a path; and a note on those left out."""
    indicators = design.positions("indicator")
    if pattern is not None:
        chosen = _matching(design, indicators, pattern)
        retained = listing(design.names[j] for j in indicators)
        message = f"mxbreak matches none of the indicators ({retained}), so the path is flat."
        notes = (warn(message, InferenceWarning),) if indicators and not chosen else ()
        return _weights(design, own, chosen), notes
    if own is not None and not is_level(design, own):
        chosen = switches_of(design, design.names[own]) + list(trend_breaks(design, own))
    else:
        chosen = [j for j in indicators if _shifts_level(design.columns[j])]
    left = [j for j in with_selected_regressors(design).positions("indicator") if j not in chosen]
    unplaced = [design.names[j] for j in left if _kind(design.columns[j]) == "uis"]
    message = (
        f"The path leaves out {listing(unplaced)} from uis. To include such columns, give mxbreak "
        "a pattern that matches the name of every indicator in the path."
    )
    return _weights(design, own, chosen), (warn(message, InferenceWarning),) if unplaced else ()


def other_feedback(design: Design) -> tuple[str, ...]:
    """A warning for terms, such as L(y) beside d(y), that the long-run formula takes as given."""
    terms = [design.names[j] for j, past in design.feedback.items() if past.kind != "lag"]
    message = (
        f"The long-run path takes {listing(terms)} as given, although it is made "
        "from the response's own variable. For the equilibrium, call the fit's long_run()."
    )
    return (warn(message, InferenceWarning),) if terms else ()


def other_lags(design: Design, own: int | None) -> tuple[str, ...]:
    """A warning for terms, such as L(x) beside x, that belong in the same long-run coefficient."""
    if own is None or is_level(design, own):
        return ()
    design = with_selected_regressors(design)
    given = design.positions("constant", "ar", "ewma", "regressor")
    try:
        levels = dict(zip(given, read_levels(design.select(given)).columns, strict=True))
    except PygetsError:
        return ()  # the feedback is not linear, of which `other_feedback` warns
    variables = series_in(levels.pop(own))
    terms = [
        design.names[j]
        for j, lags in levels.items()
        if any(abs(sum(w for (v, _), w in lags.items() if v == each)) > 1e-9 for each in variables)
    ]
    message = (
        f"The long-run path follows {design.names[own]} alone, as in R, and leaves out "
        f"{listing(terms)}. For the whole long-run coefficient, call the fit's long_run()."
    )
    return (warn(message, InferenceWarning),) if terms else ()


def persistence(design: Design) -> Floats:
    """The weights, rows by coefficients, that sum the coefficients on the response's past."""
    weights = np.zeros(design.x.shape)
    for j, past in design.feedback.items():
        if past.kind == "other" and design.columns[j].average:
            raise PygetsError(
                f"{design.names[j]} is not linear in the response, so there is no long-run "
                "formula. Leave out lr, or use plain averages."
            )
        if past.kind == "lag":
            weights += past.slope * _weights(design, j, switches_of(design, design.names[j]))
            weights[:, j] = past.slope
    return weights


def _kind(column: Column) -> str:
    return column.indicator.kind if column.indicator else ""


def _shifts_level(column: Column) -> bool:
    # A user's column has only its name to go by, and iim, sim and tim name theirs in this way.
    named = _kind(column) == "uis" and re.match(r"(iis|sis|tis)\d", column.name) is not None
    return named or _kind(column) in _LEVEL_KINDS


def _matching(design: Design, indicators: list[int], pattern: object) -> list[int]:
    try:
        search = re.compile(pattern).search if isinstance(pattern, str) else None
    except re.error:
        search = None
    if search is None:
        raise PygetsError(
            f'mxbreak must be a regular expression for the names of indicators, such as "sis", '
            f"not {pattern!r}. re.escape turns a name into one."
        )
    return [j for j in indicators if search(design.names[j])]


def _weights(design: Design, own: int | None, chosen: list[int]) -> Floats:
    weights = np.zeros(design.x.shape)
    for j in chosen:
        column = design.columns[j]
        if column.base is None and is_level(design, own):
            weights[:, j] = design.x[:, j]
        elif own is not None and j in (kinks := trend_breaks(design, own)):
            weights[:, j] = kinks[j]
        elif column.base and own is not None and column.base.name == design.names[own]:
            weights[:, j] = dated_values(column, design, design.times)
        elif own is not None and (switch := _switch(design.x[:, j], design.x[:, own])) is not None:
            weights[:, j] = switch
        else:
            name = "mconst" if own is None else design.names[own]
            raise PygetsError(
                f"mxbreak matches {column.name}, which is not {name} times a dummy and so does not "
                "shift its coefficient. Narrow the pattern, or change mxfull."
            )
    return weights


def _switch(column: Floats, regressor: Floats) -> Floats | None:
    """The dummy in column = regressor × dummy. Where the regressor is 0, it stays as it was."""
    on = column != 0
    if not np.allclose(column[on], regressor[on], rtol=1e-6, atol=0):
        return None
    return floats(pd.Series(np.where(regressor == 0, np.nan, on)).ffill().fillna(0))
