"""Prefect's server: starting one, connecting to it, and what its web page shows."""
