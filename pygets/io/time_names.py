"""The names that people give to columns of dates, as `name_key` writes them."""

import re

YEAR = {"year", "yr", "yyyy", "jahr", "année", "annee", "año", "anno", "ano", "jaar"}
QUARTER = {"quarter", "qtr", "q", "quartal", "trimestre"}
MONTH = {"month", "mon", "monat", "mois", "mes", "mm", "mo", "mn", "mth"}
WEEK = {"week", "wk", "isoweek", "weekno", "weeknumber", "weekofyear", "woche", "kw", "semaine"}
YEAR_AND_WEEK = {"week", "yearweek", "yw", "yyyyww"}
DAY = {"day", "tag", "jour", "día", "dia", "dd"}
DAY_OF_YEAR = {"doy", "dayofyear", "yday", "jday", "julianday"}
DATE = {"date", "dates", "datum", "fecha", "observationdate", "timeperiod", "datetime"}
SERIAL = DATE | {"month", "quarter", "week", "period"}  # names under which 32874 is a day
TIME = SERIAL | YEAR | YEAR_AND_WEEK | {"time", "obs", "yyyymm", "yyyyq"}
_PUNCTUATION = re.compile(r"[\W_]")


def name_key(name: str) -> str:
    """The name in lower case, without spaces and punctuation."""
    return _PUNCTUATION.sub("", name.casefold())


def names_time(cell: object) -> bool:
    return name_key(str(cell)) in TIME
