"""What a rerun does around its job: the comparison with the last, the time limit, the alerts."""
