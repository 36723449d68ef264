"""Tests for breaks at uncertain dates in a cointegrated system."""
