"""More workers, what a job stores, and recovery from faults. Linux only, with at least two CPUs.

python -m benchmarks.operations [scaling] [capacity] [recovery]
"""

import os
import signal
import sys
import time
from contextlib import ExitStack

import numpy as np

from benchmarks.inputs import npy
from tests.faults.workload import blobs, without_timings
from tests.harness import START_S, Deployment, eventually, free_port

ROUNDS = 5


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def add_dataset(api, points):
    return api.http.post("/v1/datasets", content=npy(points)).json()["id"]


def await_end(api, job):
    while not job["finished_at"]:
        job = api.http.get(f"/v1/jobs/{job['id']}?wait=60").json()
    return job


def solve(api, kind, **request):
    job = await_end(api, api.http.post(f"/v1/jobs/{kind}?wait=60", **request).json())
    assert job["status"] == "succeeded", job
    return job


def timed(action, *arguments, **options):
    started = time.perf_counter()
    return action(*arguments, **options), time.perf_counter() - started


def await_workers(api, number):
    eventually(lambda: f"bdca_workers {number}" in api.http.get("/metrics").text, START_S)


def start_workers(deployment, cpus):
    """A service with one worker held to each of those cores."""
    deployment.store()
    api = deployment.api()
    for cpu in cpus:
        os.sched_setaffinity(deployment.worker(concurrency=1, threads=1).pid, {cpu})
    await_workers(api, len(cpus))
    return api, {"dataset_id": add_dataset(api, blobs(20_000, columns=4))}


def scaling():
    """The same jobs on one worker and on two, in turns, because a shared core's speed drifts."""
    jobs = {
        "comparison, 40 parts": ("comparison", {"k": [10, 20], "starts": 20}),
        "sweep, k from 2 to 20": ("sweep", {"k_min": 2, "k_max": 20}),
        "`thorough`, k = 50": ("clustering", {"k": 50, "effort": "thorough"}),
    }
    first, second = sorted(os.sched_getaffinity(0))[:2]
    with ExitStack() as stack:
        services = [
            start_workers(stack.enter_context(Deployment()), cpus)
            for cpus in ([first], [first, second], [second])
        ]
        for name, (kind, body) in jobs.items():
            runs = [timed(solve, api, kind, json=body | data) for api, data in services * ROUNDS]
            results = [without_timings(job["result"]) for job, _ in runs]
            assert results == results[:1] * len(results)
            seconds = np.reshape([spent for _, spent in runs], (ROUNDS, len(services)))
            one, two = seconds[:, ::2].mean(), seconds[:, 1].mean()
            row(name, f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}")


def capacity():
    """What a finished job keeps in Redis and in the blob store."""
    with Deployment() as deployment:
        api = deployment.serve()

        def gauges():
            info = api.redis.info()
            in_blobs = sum(file.stat().st_size for file in deployment.blobs())
            held = info["used_memory"] - info["mem_not_counted_for_evict"]
            return np.array([held - info["mem_clients_normal"], in_blobs])

        def upload(rows, columns, k):
            options = {"k": k, "effort": "fast", "wait": 60}
            return "clustering/upload", {"content": npy(blobs(rows, columns)), "params": options}

        stored = {"dataset_id": add_dataset(api, blobs(100_000, 8)), "k": 20, "effort": "fast"}
        cases = [
            ("toy, one start", 300, "toy", {"json": {"start": [0, 1]}}),
            ("150 × 4, k = 3", 300, *upload(150, 4, 3)),
            ("4,000 × 2, k = 20", 100, *upload(4000, 2, 20)),
            ("100,000 × 8 as `dataset_id`, k = 20", 20, "clustering", {"json": stored}),
            ("1,000,000 × 16, k = 20", 2, *upload(1_000_000, 16, 20)),
        ]
        for name, repeats, kind, request in cases:
            solve(api, kind, **request)
            before = gauges()
            for _ in range(repeats):
                solve(api, kind, **request)
            held, in_blobs = (gauges() - before) / repeats
            row(name, f"{held / 1e3:,.1f} kB", f"{in_blobs / 1e3:,.0f} kB")


def recovery():
    """With the default lease: from a fault until the job is at work again."""
    with Deployment() as deployment:
        store, api = deployment.store(), deployment.api(port=free_port())
        worker = deployment.worker(concurrency=1)
        await_workers(api, 1)
        data = add_dataset(api, np.random.default_rng(0).random((200_000, 8)))
        slow = {"dataset_id": data, "k": 500, "algorithm": "bdca_plus"}

        def start_slow_job():
            path = api.http.post("/v1/jobs/clustering", json=slow).headers["location"]
            eventually(lambda: api.http.get(path).json()["progress"]["iteration"])
            return path

        def restart(process):
            process.kill()
            process.start()

        for name, fault in {
            "a worker's child is killed": lambda: worker.children()[0].kill(),
            "a worker is killed and started again": lambda: restart(worker),
        }.items():
            path = start_slow_job()
            fault()
            _, seconds = timed(eventually, lambda p=path: api.http.get(p).json()["attempts"] == 2)
            row(name, f"{seconds:.1f} s")
            api.http.delete(path)

        path = start_slow_job()
        _, seconds = timed(lambda: await_end(api, api.http.post(f"{path}/cancel").json()))
        row("a running job is cancelled", f"{seconds:.2f} s")

        store.signal_all(signal.SIGSTOP)
        answer, seconds = timed(api.http.get, path)
        row(f"Redis is frozen: a request gets {answer.status_code}", f"{seconds:.1f} s")
        restart(store)
        deployment.await_store()
        _, seconds = timed(solve, api, "toy", json={"start": [0, 1]})
        row("Redis is back: a new job is done", f"{seconds:.1f} s")

        path = start_slow_job()
        worker.popen.terminate()
        _, seconds = timed(eventually, lambda: api.http.get(path).json()["status"] == "queued")
        row("SIGTERM: the part is back in the queue", f"{seconds:.2f} s")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (scaling, capacity, recovery)}
    for name in sys.argv[1:] or sections:
        print(f"\n{name}")
        sections[name]()
