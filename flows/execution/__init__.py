"""Where steps run: on threads or on Dask, and as Prefect tasks or directly."""
