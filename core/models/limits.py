"""The range of a model's settings."""

MAX_LAGS = 100
MAX_MA = 5  # Each MA lag carries a full matrix of second derivatives, which compiles slowly.
MIN_DELTA, MAX_DELTA = 0.25, 4.0
