"""The variance equations, one module each."""
