"""The stages of the pipeline, each of which loads, calls `core` and saves."""
