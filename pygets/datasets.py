"""Bundled data sets."""

from __future__ import annotations

from importlib import resources
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pygets.core.errors import PygetsError, suggestion
from pygets.core.public import public

__all__ = ["describe", "load"]


class _Entry(NamedTuple):
    frequency: str | None  # None for years, which stay plain integers
    title: str
    source: str
    labels: tuple[int, ...] = (0,)  # the columns of the index, with the dates last
    licence: str = "public domain"


_CATALOGUE = {
    "nile": _Entry(None, "Annual flow of the Nile at Aswan", "Cobb (1978), Biometrika 65"),
    "us_macro": _Entry(
        "Q",
        "US quarterly macroeconomic series",
        "Federal Reserve Bank of St. Louis and Bureau of Labor Statistics, via Skipper Seabold",
    ),
    "us_monthly": _Entry(
        "M",
        "US monthly activity, prices and interest rates, to 2022",
        "BLS, BEA, Census Bureau and Federal Reserve Board, via FRED and gretl",
    ),
    "us_quarterly": _Entry(
        "Q", "US national accounts, to 2022", "Bureau of Economic Analysis, via FRED and gretl"
    ),
    "danish_money": _Entry(
        "Q",
        "Danish money demand",
        "Johansen and Juselius (1990), Oxford Bulletin of Economics and Statistics 52",
    ),
    "real_interest": _Entry(
        "Q",
        "US ex-post real interest rate",
        "Bai and Perron (2003), Journal of Applied Econometrics 18, via R's strucchange",
        licence="GPL-2 or GPL-3",
    ),
    "seatbelts": _Entry(
        "M",
        "Road casualties in Great Britain",
        "Harvey and Durbin (1986), Journal of the Royal Statistical Society A 149, via R",
        licence="GPL-2 or GPL-3",
    ),
    "elnino": _Entry("M", "Sea surface temperature in Niño regions 1+2", "NOAA, ERSST.V3B"),
    "co2": _Entry("M", "Monthly mean CO2 at Mauna Loa", "Keeling and Whorf (2004), CDIAC"),
    "grunfeld": _Entry(
        None,
        "Investment of 11 US firms, a panel",
        "Grunfeld's thesis, as recreated by Kleiber and Zeileis",
        labels=(0, 1),
    ),
}


@public
def load(name: str) -> pd.DataFrame:
    """A fresh copy of a bundled data set, indexed by year, quarter or month.

    The panel "grunfeld" is indexed by firm and year.

    Parameters
    ----------
    name
        ``"nile"``, ``"us_macro"``, ``"us_monthly"``, ``"us_quarterly"``, ``"danish_money"``,
        ``"real_interest"``, ``"seatbelts"``, ``"elnino"``, ``"co2"`` or ``"grunfeld"``.

    Returns
    -------
    DataFrame
        One column for each variable.

    References
    ----------
    Cobb (1978), Biometrika 65, for "nile". Johansen and Juselius (1990), Oxford Bulletin of
    Economics and Statistics 52, for "danish_money". Keeling and Whorf (2004), CDIAC, for "co2".
    `describe` names the source of every set.

    Examples
    --------
    >>> from pygets import datasets
    >>> datasets.load("nile").head(2)
          flow
    year
    1871  1120
    1872  1160
    """
    if not isinstance(name, str) or name not in _CATALOGUE:
        raise PygetsError(f"There is no data set {name!r}.{suggestion(name, _CATALOGUE)}")
    packaged = resources.files("pygets") / "data"
    # A wheel holds the files inside the package; a checkout holds them beside it.
    folder = packaged if packaged.is_dir() else Path(__file__).parents[1] / "data"
    with (folder / f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file, index_col=list(_CATALOGUE[name].labels))
    if frequency := _CATALOGUE[name].frequency:
        frame.index = pd.PeriodIndex(frame.index, freq=frequency)
    return frame


def describe() -> pd.DataFrame:
    """One row for each bundled data set: its title, sample, columns, source and licence.

    Returns
    -------
    DataFrame
        Indexed by the name that `load` takes.

    Examples
    --------
    >>> from pygets import datasets
    >>> datasets.describe().loc["nile", "sample"]
    '1871 to 1970'
    """
    rows = {}
    for name, entry in _CATALOGUE.items():
        frame = load(name)
        dates = frame.index.get_level_values(-1)
        rows[name] = {
            "title": entry.title,
            "sample": f"{dates[0]} to {dates[-1]}",
            "columns": ", ".join(frame.columns),
            "source": entry.source,
            "licence": entry.licence,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
