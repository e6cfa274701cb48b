"""Data-generating processes: the models, and departures from them."""
