"""Short ways to act as a worker."""

from contextlib import contextmanager

import numpy as np
import pytest

from bdca_jobs.records import new_id
from bdca_jobs.store.claims import ProgressReport
from bdca_tabular.documents import Bundle
from bdca_tabular.messages import Refusal

NO_NEWS = ProgressReport(0, [], thinned=False)


def points(rows=4):
    return Bundle({"columns": ["x", "y"]}, {"points": np.arange(2.0 * rows).reshape(rows, 2)})


def iterates(iterations, objective=lambda i: 1 / (1 + i)):
    encoded = [(i, i / 1000, objective(i), "dca", None, None) for i in iterations]
    return ProgressReport(0, encoded, thinned=False)


async def claim(store, job):
    return await store.claims.claim(job.id, new_id())


async def finish(store, claimed, **document):
    await store.claims.finish(claimed, NO_NEWS, Bundle(document, {"labels": np.arange(3)}))


async def finished_job(store, owner="", kind="toy", **options):
    job = await store.jobs.submit(owner, kind, {}, **options)
    await finish(store, await claim(store, job))
    return job


@contextmanager
def refused(code):
    with pytest.raises(Refusal) as caught:
        yield
    assert caught.value.code == code
