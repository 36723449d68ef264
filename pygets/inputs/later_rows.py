"""Which rows of new data follow a sample: by their dates, or else by what they repeat of it."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError, listing
from pygets.inputs.calendars import calendar_of, continued, first_gap, looks_like_years
from pygets.inputs.frames import is_labelled
from pygets.inputs.source import Table
from pygets.inputs.timeline import Timeline

UNNAMED = "\0"  # a prefix that no real column has
_REVISED = 0.9  # a rank correlation that unrelated series of `_FEWEST_REVISED` rows do not reach
_FEWEST_REVISED = 20


def later_rows(
    frame: pd.DataFrame,
    table: Table,
    size: int,
    option: str,
    known: Mapping[str, Floats] | None = None,
) -> tuple[pd.DataFrame, Timeline | None]:
    """The frame's rows that follow the table's first `size`, in time order.

    With them come their dates, if no calendar foretells them. `known` has any series that the
    model used and the table lacks. Rows that cannot be placed are refused.
    """
    past = table.timeline.take(slice(size))
    labels, named = _labels(frame, table, past, option)
    numbered = labels.dtype.kind in "iu" and not named
    fitted = table.frame.iloc[:size]
    if numbered and _has_the_samples_numbers(frame, fitted):
        frame = frame.iloc[frame.index.get_indexer(fitted.index).max() + 1 :]
        labels = frame.index
    dated = not numbered or (is_labelled(frame) and past.dates.equals(past.index))
    keys = _on_calendar(labels, past) if dated and not past.counted else None
    if numbered and past.index.equals(pd.RangeIndex(len(past))) and is_labelled(frame):
        past = Timeline(past.index, past.index, past.index, counted=False)
        keys = labels if len(labels) and labels.max() >= len(past) else None
    if keys is not None and past.calendar is not None:
        return _by_date(frame, labels, keys, past, option)
    text = past.calendar is None and not numbered
    if text and past.dates[-1] in labels:
        new = ~labels.isin(past.dates) & np.logical_or.accumulate(labels == past.dates[-1])
        frame, labels = frame[new], labels[new]
    else:
        used = {name: values[:size] for name, values in (known or {}).items()}
        start = _rows_of_the_sample(_numbers(frame), _numbers(fitted), used, option)
        frame, labels = frame.iloc[start:], labels[start:]
    return frame, Timeline(labels, labels, None, counted=False) if text else None


def _labels(
    frame: pd.DataFrame, table: Table, past: Timeline, option: str
) -> tuple[pd.Index, bool]:
    """The rows' labels, and whether they are known to be dates even if they are whole numbers."""
    time = table.time or past.dates.name
    if time is not None and time in frame.columns:
        return pd.Index(frame[time]), True
    if time is not None and frame.index.name == time:
        return frame.index, True
    if frame.index.dtype.kind not in "iu" or past.counted or past.calendar is None:
        return frame.index, False
    found = dict(_columns_of_dates(frame, table, past))
    if len(found) > 1:
        first, *others = (_on_calendar(labels, past) for labels in found.values())
        if not all(first is not None and first.equals(other) for other in others):
            raise PygetsError(
                f"{option} has dates in {listing(map(repr, found))}, and they differ. Make the "
                "column that dates its rows the index."
            )
    return (next(iter(found.values())), True) if found else (frame.index, False)


def _columns_of_dates(
    frame: pd.DataFrame, table: Table, past: Timeline
) -> Iterator[tuple[str, pd.Index]]:
    """Those, under any name, that could date the rows on the sample's calendar."""
    assert past.calendar is not None
    following = continued(past.calendar, 1)
    for name, column in frame.items():
        kind = column.dtype.kind
        if kind in "bf" or str(name).startswith(UNNAMED) or column.hasnans or not column.is_unique:
            continue
        try:
            labels = pd.Index(column)
            calendar, keys = calendar_of(labels), _on_calendar(labels, past)
        except (ValueError, TypeError):
            continue
        if calendar is None or keys is None or not keys.is_unique:
            continue
        goes_on = following is not None and following[0] in keys
        if name in table.frame.columns:
            is_dates = goes_on and (kind not in "iu" or looks_like_years(past.calendar))
        elif calendar.dtype.kind in "iuf":  # any count can pass for numbered rows
            is_named = str(name).lower() in ("index", "year", "date", "time", "period")
            is_dates = goes_on and (is_named or looks_like_years(past.calendar))
            is_dates |= is_named and looks_like_years(calendar) and looks_like_years(past.calendar)
        else:
            is_dates = True
        if is_dates:
            yield str(name), labels


def _numbers(frame: pd.DataFrame) -> dict[str, Floats]:
    return {
        str(name): column.to_numpy(dtype=np.float64, na_value=np.nan)
        for name, column in frame.items()
        if column.dtype.kind in "iuf"
    }


def _rows_of_the_sample(
    new: Mapping[str, Floats], fitted: dict[str, Floats], used: dict[str, Floats], option: str
) -> int:
    """How many first rows of undated data run up to the sample's end, judging by their values."""
    fitted = fitted | used
    pairs = [(values, fitted[name]) for name, values in new.items() if name in fitted]
    by_place = [values for name, values in new.items() if name.startswith(UNNAMED)]
    placed = list(zip(by_place, used.values(), strict=True)) if len(by_place) == len(used) else []
    if size := _size_if_all_repeat(pairs or placed):
        return size
    ends = [end for values, own in pairs if (end := _end_of_overlap(values, own))]
    if unnamed := [v for name, v in new.items() if name.startswith(UNNAMED) and _is_varied(v)]:
        # A lag repeats the end of another regressor, so all the columns must agree.
        found = ({_end_of_overlap(values, own) for own in used.values()} for values in unnamed)
        ends = sorted(set.intersection(*found) - {0})
        pairs = [(values, own) for values in unnamed for own in used.values()]
    # One value in common may be a scenario that starts from today's. Several are in doubt.
    longer = {end for end in ends if end > 1}
    if len(longer) != 1 and (len(ends) > 1 or any(_is_revised(*pair) for pair in pairs)):
        raise PygetsError(
            f"{option} has no dates, and its first rows seem to repeat the sample. Give only the "
            "rows after the sample, or give dates to both."
        )
    return max(longer, default=0)


def _size_if_all_repeat(pairs: list[tuple[Floats, Floats]]) -> int:
    """The sample's, if every column starts with all of it. Then even dummies tell."""
    if not pairs or len(pairs[0][0]) <= (size := len(pairs[0][1])):
        return 0
    new, own = np.array([each[0] for each in pairs]), np.array([each[1] for each in pairs])
    repeats = np.allclose(new[:, :size], own, rtol=1e-6, atol=0, equal_nan=True)
    # Seasons that go on in phase read the same from either row.
    return size if repeats and not np.array_equal(new[:, size:], new[:, :-size]) else 0


def _is_varied(values: Floats) -> bool:
    """Dummies and seasons repeat the sample's values without being its rows."""
    distinct = len(np.unique(values))
    return distinct == len(values) or distinct > max(len(values) // 4, 12)


def _end_of_overlap(values: Floats, own: Floats) -> int:
    """How many of `values` come up to the last of `own`, if they repeat all that they overlap."""
    for end in (np.flatnonzero(np.isclose(values, own[-1], rtol=1e-6, atol=0)) + 1).tolist()[:50]:
        size = min(end, len(own))
        theirs, ours = values[end - size : end], own[-size:]
        same = np.isclose(theirs, ours, rtol=1e-6, atol=0) | np.isnan(theirs) | np.isnan(ours)
        moves = len(np.unique(values[max(end - size, 0) : end + 1])) > min(size, 2)  # not held
        is_scenario = end == len(values) and 2 * size < len(own)  # that repeats the latest rows
        if same.all() and _is_varied(own) and moves and not is_scenario:
            return int(end)
    return 0


def _is_revised(values: Floats, own: Floats) -> bool:
    """Whether `values` start with another vintage of `own`."""
    if not _FEWEST_REVISED <= len(own) < len(values) or not _is_varied(own):
        return False
    # The ranks of high differences leave out what trends and one large shock have in common.
    twists = np.diff([values[: len(own)], own], 4)
    twists = twists[:, np.isfinite(twists).all(axis=0)]
    if twists.shape[1] < _FEWEST_REVISED - 4 or np.median(np.abs(twists)) < 1e-9 * np.nanstd(own):
        return False
    return bool(np.asarray(np.corrcoef(twists.argsort().argsort()))[0, 1] > _REVISED)


def _has_the_samples_numbers(frame: pd.DataFrame, fitted: pd.DataFrame) -> bool:
    """Whether the frame has the fitted rows under their own numbers, and so is not all new."""
    if fitted.index.dtype.kind not in "iu" or not frame.index.is_unique:
        return False
    shared = [
        name for name in fitted.select_dtypes("number") if name in frame.select_dtypes("number")
    ]
    if not shared or not fitted.index.isin(frame.index).all() or len(frame) == len(fitted):
        return False
    ours, theirs = (each[shared].astype(float) for each in (fitted, frame.loc[fitted.index]))
    return bool(((ours == theirs) | ours.isna()).all(axis=0).any())


def _by_date(
    frame: pd.DataFrame, labels: pd.Index, keys: pd.Index, past: Timeline, option: str
) -> tuple[pd.DataFrame, Timeline | None]:
    assert past.calendar is not None
    rows = keys.argsort()
    rows = rows[np.asarray(keys[rows] > past.calendar[-1])]
    if len(rows) == 0 or keys[rows].has_duplicates:
        raise PygetsError(
            f"{option} must have one row for each date after the sample, which ends in "
            f"{past.label(len(past) - 1)}. To match rows by position, drop its dates."
        )
    own = Timeline(labels[rows], labels[rows], keys[rows], counted=False)
    expected = continued(past.calendar, len(rows))
    daily = isinstance(keys, pd.DatetimeIndex) or getattr(keys, "freqstr", "") in ("D", "B")
    if expected is None or daily:  # holidays cannot be foreseen
        both = past.followed_by(own)
        if (row := first_gap(past.calendar.append(keys[rows]), len(past))) is not None:
            raise PygetsError(
                f"{option} has no row between {both.label(row)} and {both.label(row + 1)}. "
                "Forecasts go on from the end of the sample, so give every date from there."
            )
        return frame.iloc[rows], own
    differs = np.flatnonzero(np.asarray(expected != keys[rows]))
    if len(differs):
        raise PygetsError(
            f"{option} has no row for {expected[differs[0]]}. Forecasts go on from the end of the "
            "sample, so give every date from there."
        )
    return frame.iloc[rows], None


def _on_calendar(labels: pd.Index, past: Timeline) -> pd.Index | None:
    """The labels in the form of the sample's calendar, if they are the same kind of thing."""
    keys = labels if isinstance(labels, pd.DatetimeIndex) else calendar_of(labels)
    calendar = past.calendar
    if keys is None or calendar is None:
        return None
    if isinstance(keys, pd.PeriodIndex) and not isinstance(calendar, pd.PeriodIndex):
        keys = keys.to_timestamp()
    if isinstance(calendar, pd.PeriodIndex):
        if isinstance(keys, pd.DatetimeIndex):
            return keys.tz_localize(None).to_period(calendar.freqstr)
        return keys.asfreq(calendar.freqstr) if isinstance(keys, pd.PeriodIndex) else None
    if isinstance(calendar, pd.DatetimeIndex):
        if not isinstance(keys, pd.DatetimeIndex):
            return None
        return keys.tz_convert(calendar.tz) if keys.tz else keys.tz_localize(calendar.tz)
    return pd.Index(keys.year) if isinstance(keys, pd.DatetimeIndex) else keys
