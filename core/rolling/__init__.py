"""A model's out-of-sample `Forecasts` of past days, and their bootstrap under that model."""
