"""The tests that judge and compare `Forecasts`. They know nothing of models."""
