"""Short ways to act as a worker."""

from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest

from bdca_jobs.records import new_id
from bdca_jobs.store.claims import ProgressReport
from bdca_jobs.store.idempotency import Idempotency, fingerprint
from bdca_tabular.documents import Bundle
from bdca_tabular.messages import Refusal

NO_NEWS = ProgressReport(0, [], thinned=False)


def points(rows=4):
    return Bundle({"columns": ["x", "y"]}, {"points": np.arange(2.0 * rows).reshape(rows, 2)})


def iterates(iterations, objective=lambda i: 1 / (1 + i)):
    encoded = [(i, i / 1000, objective(i), "dca", None, None) for i in iterations]
    return ProgressReport(0, encoded, thinned=False)


async def claim(store, job):
    """The next part, which must be one of that job's."""
    claimed = await store.claims.claim(new_id())
    assert claimed is None or claimed.job_id == job.id
    return claimed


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


async def submit_once(store, owner, kind, request, data=None, **options):
    """Submit under an idempotency key, which is always the same."""
    once = Idempotency("k", await fingerprint(kind, request, data))
    submit = partial(
        store.jobs.submit, owner, kind, request, data=data, idempotency=once, **options
    )
    return await store.jobs.repeats.once(owner, once, submit)


LARGE = points(rows=20_000)
KINDS = ["folder", "s3"]
