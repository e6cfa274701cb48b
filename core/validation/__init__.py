"""From the forecasts that a user brings to `Forecasts`, with the mistakes that they often hold."""
