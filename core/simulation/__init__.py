"""Data-generating processes, and Monte Carlo studies of the tests."""
