"""The range of a model's settings."""

MAX_LAGS = 100
MIN_DELTA, MAX_DELTA = 0.25, 4.0
