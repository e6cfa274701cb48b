"""A model is a mean, a variance equation and a distribution. `registry` builds one by name."""
