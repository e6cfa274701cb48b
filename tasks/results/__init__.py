"""The content of `results.json`."""
