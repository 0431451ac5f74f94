"""Minimum sum-of-squares clustering, by the published algorithms and by the tuned `auto`.

api.py         `cluster`, which checks a `Task` (task.py) and starts a run
published.py   clustering as a problem for the published algorithms
auto.py        a run of `auto`: its starts (seeding.py), its searches and their budgets
search.py      one search: it proposes centres (proposals.py, jumps.py), and descends from them
descent.py     the descent, with its rules for boosting and for giving up
assigner.py    the rule that a row belongs to its nearest centre, and the test of the answer
rows.py        `Rows` and `Partition`: all that the modules above know of the data

dense.py       `Rows` for arrays, by the kernels of narrow/ or of wide/
limits/        another rule of assignment, for limits on the clusters' sizes and weights
trimming/      a third rule, by which the farthest rows move no centre
shards/        a run on rows that lie in shards, in this process or on Dask
one_column/    the proven optimum for one column
kernels/       what the compiled loops of those folders share
"""
