"""The cache of stages: its entries, the records of runs, and cleaning."""
