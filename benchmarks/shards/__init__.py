"""Clustering on shards, beside the same solver in memory, dask-ml and Spark MLlib."""
