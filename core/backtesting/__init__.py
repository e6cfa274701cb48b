"""Out-of-sample forecasts of past days, and the tests that judge and compare them."""
