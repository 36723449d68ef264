"""Dates written as text or numbers. A column is read as a whole, in one spelling."""

from pygets.inputs.dates.column import NotDatesError
from pygets.inputs.dates.spellings import looks_like_date, parse_dates

__all__ = ["NotDatesError", "looks_like_date", "parse_dates"]
