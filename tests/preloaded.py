"""What the process that forks the tests' APIs and workers loads once for them all."""

import gc
from importlib import import_module

from bdca_solver.warming import warm_up

for name in ("bdca.server.api", "bdca_worker.app", "distributed.cli.dask_worker", "dask.dataframe"):
    import_module(name)
warm_up()
gc.freeze()
