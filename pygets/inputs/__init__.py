"""Whatever a user passes becomes one immutable Design."""
