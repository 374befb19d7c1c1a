"""Jobs on a Dask cluster: --scheduler."""
