"""Dates written as text or numbers. A column is read as a whole, in one spelling."""

from pygets.io.dates.periods import NotDatesError
from pygets.io.dates.spellings import looks_like_date, parse_dates

__all__ = ["NotDatesError", "looks_like_date", "parse_dates"]
