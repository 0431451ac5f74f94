"""`make soak`: mixed jobs of several keys and priorities, while seeded faults hit every part."""

import argparse
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, pairwise

import httpx
import numpy as np
import psutil

from bdca_jobs.store.scripts import PREFIX, QUEUE
from tests.api.calls import npy
from tests.faults.saboteur import KEYS, Saboteur
from tests.faults.small_disk import CannotMount, small_disk
from tests.faults.workload import blobs, mixed_requests, without_timings
from tests.harness import Deployment, eventually, lasting_keys

MIB = 1 << 20
_FLAT_MIB = 25


@dataclass
class Tally:
    accepted: int = 0
    finished: int = 0
    lost: int = 0
    differing: int = 0
    faults: int = 0
    faults_left_out: str = "none"
    parts_retried: int = 0
    keys_without_expiry: int = 0
    keys_left_after_deleting: int = 0
    blobs_kept: int = 0
    blobs_left_after_deleting: int = 0
    api_growth_mib: float = 0
    worker_growth_mib: float = 0

    def is_sound(self):
        left = self.keys_left_after_deleting, self.blobs_left_after_deleting
        flaws = self.lost, self.differing, self.keys_without_expiry, *left
        return not any(flaws) and max(self.api_growth_mib, self.worker_growth_mib) < _FLAT_MIB


class Caller:
    """Behaves as another service would: it repeats a call until either API gives an answer."""

    def __init__(self, apis, deadline, api_key, variants):
        self._apis, self._deadline, self._turns = apis, deadline, count()
        self._api_key, self._job_ids = api_key, []
        file = npy(blobs(5000, columns=4))
        self._dataset_id = self.call("POST", "/v1/datasets", "data", content=file).json()["id"]
        self.requests = [r for n in range(variants) for r in mixed_requests(self._dataset_id, n)]

    def call(self, method, path, key=None, **options):
        options["headers"] = {"Authorization": f"Bearer {self._api_key}"}
        options["headers"] |= {"Idempotency-Key": key} if key else {}
        while time.monotonic() < self._deadline:
            with suppress(httpx.TransportError):
                answer = self._apis[next(self._turns) % 2].http.request(method, path, **options)
                if answer.status_code != 503:
                    return answer
            time.sleep(0.1)
        raise TimeoutError(f"the time was up at {method} {path}")

    def submit(self, request, key, priority="normal"):
        kind, body = self.requests[request]
        answer = self.call("POST", f"/v1/jobs/{kind}", key, json=body | {"priority": priority})
        assert answer.is_success, answer.text
        self._job_ids.append(answer.json()["id"])
        return answer.json()["id"]

    def delete_all(self):
        for path in [*(f"jobs/{id}" for id in self._job_ids), f"datasets/{self._dataset_id}"]:
            self.call("DELETE", f"/v1/{path}")

    def answer(self, job_id):
        """What a job came to, or None if it is lost."""
        with suppress(TimeoutError):
            while (reply := self.call("GET", f"/v1/jobs/{job_id}?wait=10")).is_success:
                if (job := reply.json())["finished_at"]:
                    trace = self.call("GET", f"/v1/jobs/{job_id}/trace").json()["entries"]
                    is_orderly = all(
                        a["iteration"] < b["iteration"] and a["objective"] >= b["objective"]
                        for a, b in pairwise(trace)
                    )
                    labels = None
                    if job["kind"] == "clustering":
                        labels = self.call("GET", f"/v1/jobs/{job_id}/labels?format=npy").content
                    return job["status"], without_timings(job["result"]), is_orderly, labels
        return None


def soak(jobs, jobs_per_fault, seed, time_limit_s):
    rng, tally = random.Random(seed), Tally()
    with Deployment() as deployment, ThreadPoolExecutor(4) as pool:
        try:
            deployment.enter_context(small_disk(deployment.folder, 128 + jobs))
        except CannotMount as error:
            tally.faults_left_out = str(error)
        saboteur = Saboteur(deployment, random.Random(seed))
        api, redis = saboteur.apis[0], saboteur.apis[0].redis
        saboteur.await_workers()
        deadline = time.monotonic() + time_limit_s
        callers = [Caller(saboteur.apis, deadline, key, 1 + jobs // 200) for key in KEYS]
        calm, requests = callers[0], range(len(callers[0].requests))
        undisturbed = [calm.answer(id) for id in [calm.submit(n, f"calm-{n}") for n in requests]]
        assert all(answer[0] == "succeeded" and answer[2] for answer in undisturbed)

        chosen, senders = rng.choices(requests, k=jobs), rng.choices(callers, k=jobs)
        priorities = rng.choices(["low", "normal", "high"], k=jobs)

        def submit(n):
            return senders[n].submit(chosen[n], f"job-{n}", priorities[n])

        ids, answers, deck, memory = [], [], [], []
        for first in range(0, jobs, jobs_per_fault):
            batch = range(first, min(jobs, first + jobs_per_fault))
            submitted = pool.map(submit, batch)
            # Dealt from a shuffled deck, so that even a short run meets every fault.
            deck = deck or rng.sample(saboteur.faults(), len(saboteur.faults()))
            saboteur.strike(deck.pop())
            tally.faults += 1
            # The batch before this one; this one stays under way for the next fault too.
            answers += pool.map(Caller.answer, senders[len(answers) :], ids[len(answers) :])
            ids += submitted
            saboteur.await_workers()
            memory.append((_resident_mib(api), _resident_mib(saboteur.workers[0])))
        answers += pool.map(Caller.answer, senders[len(answers) :], ids[len(answers) :])

        tally.accepted, tally.lost = len(set(ids)), answers.count(None)
        tally.finished = len(answers) - tally.lost
        tally.differing = sum(
            a not in (None, undisturbed[n]) for a, n in zip(answers, chosen, strict=True)
        )
        tally.parts_retried = int(redis.hget(PREFIX + "totals", "retries") or 0)
        growth = np.subtract(memory[-1], memory[len(memory) // 4]).round(1)
        tally.api_growth_mib, tally.worker_growth_mib = growth.tolist()
        with suppress(AssertionError):  # Repeated messages may still be on their way out.
            eventually(lambda: not redis.exists(QUEUE), 30)
        tally.keys_without_expiry = len(lasting_keys(redis))
        tally.blobs_kept = len(deployment.blobs())
        if not tally.lost:
            for caller in callers:
                caller.delete_all()
            tally.keys_left_after_deleting = _lingering(redis)
            with suppress(AssertionError):
                eventually(lambda: not deployment.blobs(), 60)
            tally.blobs_left_after_deleting = len(deployment.blobs())
    return tally


def _resident_mib(process):
    return (
        sum(p.memory_info().rss for p in [psutil.Process(process.pid), *process.children()]) / MIB
    )


def _lingering(redis):
    """Keys of jobs and data. Bundles whose writer was killed are to expire within minutes."""
    own = (b"totals", b"steady", b"workers", b"namespace", b"blobs", b"listed")
    return sum(key.split(b":")[2] not in own and redis.ttl(key) > 300 for key in redis.scan_iter())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--jobs-per-fault", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit-s", type=float, default=900)
    started = time.monotonic()
    tally = soak(**vars(parser.parse_args()))
    for name, value in {**vars(tally), "seconds": round(time.monotonic() - started)}.items():
        print(f"{name.replace('_', ' '):26}{value}")
    return 0 if tally.is_sound() else 1


if __name__ == "__main__":
    sys.exit(main())
