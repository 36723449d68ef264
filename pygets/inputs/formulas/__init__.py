"""Formulas with the meaning they have in R, and formulas written for patsy."""
