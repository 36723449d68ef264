"""Numerics on plain arrays, errors, and option checks."""
