"""The average of several models, as one forecast."""
