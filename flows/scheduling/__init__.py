"""What `garchcheck schedule` does between runs."""
