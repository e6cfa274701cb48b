"""Returns with their dates and regressors, and the checks on them."""
