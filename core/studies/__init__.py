"""Monte Carlo studies of the tests: replications, and their rejection rates."""
