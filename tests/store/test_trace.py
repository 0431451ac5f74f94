import json
from itertools import pairwise

import pytest

from tests.store.acting import claim, iterates

pytestmark = pytest.mark.anyio


async def whole_trace(store, job):
    page = await store.jobs.trace("", job.id, limit=7)
    entries = page.entries
    while page.next:
        page = await store.jobs.trace("", job.id, after=page.next, limit=7)
        entries += page.entries
    return entries, page.thinned


async def test_a_part_that_runs_again_adds_no_duplicates(store):
    job = await store.jobs.submit("", "toy", {})
    first = await claim(store, job)
    await store.claims.report(first, iterates(range(10)))
    await store.claims.hand_back(first)
    second = await claim(store, job)
    await store.claims.report(second, iterates(range(5)))
    await store.claims.report(second, iterates(range(5, 21)))

    entries, thinned = await whole_trace(store, job)
    assert [(e["seq"], e["iteration"], e["objective"]) for e in entries] == [
        (i + 1, i, 1 / (1 + i)) for i in range(21)
    ]
    assert not thinned


async def test_parts_share_one_trace_that_never_rises(store):
    job = await store.jobs.submit("", "clustering", {}, parts=2)
    slow, quick = await claim(store, job), await claim(store, job)
    for batch in (range(5), range(5, 10)):
        await store.claims.report(slow, iterates(batch, lambda i: 100.0 - i))
        await store.claims.report(quick, iterates(batch, lambda i: 110.0 - 3 * i))

    entries, _ = await whole_trace(store, job)
    for earlier, later in pairwise(entries):
        assert later["objective"] < earlier["objective"]
        assert later["iteration"] > earlier["iteration"]
        assert later["seconds"] > earlier["seconds"]
    progress = (await store.jobs.get("", job.id)).progress
    assert (progress.iteration, progress.objective, entries[-1]["objective"]) == (18, 83, 83)


async def test_a_later_parts_start_repeats_no_iteration(store):
    job = await store.jobs.submit("", "clustering", {}, parts=2)
    for start in (10.0, 5.0):
        await store.claims.report(await claim(store, job), iterates(range(2), start.__sub__))
    entries, _ = await whole_trace(store, job)
    assert [(e["iteration"], e["objective"]) for e in entries] == [(0, 10), (1, 9), (2, 4)]


@pytest.mark.parametrize("bound", [{"max_trace_entries": 50}, {"max_trace_bytes": 4096}])
async def test_a_long_trace_is_thinned_evenly_and_keeps_its_ends(open_store, bound):
    store = await open_store(**bound)
    job = await store.jobs.submit("", "toy", {})
    claimed = await claim(store, job)
    for start in range(0, 1000, 40):
        await store.claims.report(claimed, iterates(range(start, start + 40)))

    entries, thinned = await whole_trace(store, job)
    iterations = [entry["iteration"] for entry in entries]
    assert thinned
    assert iterations == [*range(0, 1000, 32), 999]
    assert sum(len(json.dumps(entry, separators=",:")) for entry in entries) <= 4096


async def test_a_trace_that_just_fits_is_whole(open_store):
    store = await open_store(max_trace_entries=50)
    job = await store.jobs.submit("", "toy", {})
    await store.claims.report(await claim(store, job), iterates(range(50)))
    entries, thinned = await whole_trace(store, job)
    assert (len(entries), thinned) == (50, False)
