"""Clustering of rows that lie in shards, of which the caller holds no more than a sample.

    recipes = [partial(read, path) for path in paths]  # Each returns (points, weights or None).
    runner = LocalRunner(threads=4, memory=2**29)      # Or: with connect(address) as runner.
    found = cluster(Shards(recipes, runner), k, seed=1, callback=..., cancelled=...)
    found.centroids, found.sizes, found.sse            # Its `labels` and `distances` are empty.

    def label(assign, recipe):
        labels, distances = assign(recipe()[0])
        ...

    for result in runner.map(partial(label, found.assign), recipes, cancelled=...):
        ...

`found` is a `ShardedClustering`. A recipe gives the same rows each time, and may be called at
any time in any process. A run that is cancelled before it has made one whole round has no answer,
and raises the `CancelledError` of errors.py, where the errors of a Dask cluster are too. The
options that shards do not allow are in `refuse_inapplicable` of options.py.

runner.py       `Shards`, the `Runner` that maps a function over them, and one for this process
dask_runner.py  the runner for a Dask cluster, over dask_link.py; none of these three loads Numba
dask_input.py   Dask arrays and data frames as shards, and lazy results for their rows
dask_graphs.py  the tasks that read their chunks
passes.py       all that is done where a shard lies, with the bounds of bounds.py
dataset.py      those passes over all shards, with their results put together in order
sample.py       the sample, on which the full search runs
partition.py    the `Partition` whose passes are rounds over all shards
rows.py         what the search sees: the sample, with exchanges that all rows have priced
run.py          a run: the sample proposes, and the shards judge
"""
