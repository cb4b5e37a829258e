"""Where and when fits run: the cache, worker processes, a Dask cluster, background jobs."""
