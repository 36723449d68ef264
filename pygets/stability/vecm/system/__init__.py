"""A cointegrated system that selects its lags, indicators and rank."""
