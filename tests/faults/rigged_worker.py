"""`bdca worker` with one kind of job, `rigged`, whose parts do what their request tells them.

Part i reports `iterations` iterates. Before the last one, each part listed in `held` waits for
the file `gate` to exist. Each start of a part is noted in the file `diary`.
"""

import asyncio
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np

from bdca.main import main
from bdca_jobs.blobs.draft import Draft
from bdca_jobs.store.claims import Claims
from bdca_solver.errors import InputError
from bdca_solver.results import Progress
from bdca_tabular.documents import Bundle
from bdca_worker import attempt
from bdca_worker.runners import RUNNERS


def run_part(context, index):
    request = context.request
    if "diary" in request:
        with Path(request["diary"]).open("a") as diary:
            diary.write(f"{index} {os.getpid()}\n")
    _misbehave(request)
    iterations = request.get("iterations", 5)
    x = np.full(request.get("x_size", 1), 1 / 3)
    for iteration in range(iterations):
        if iteration == iterations - 1 and index in request.get("held", ()):
            while not (Path(request["gate"]).exists() or context.cancelled()):
                time.sleep(0.01)
        if context.cancelled():
            break
        objective = 1 / (1 + iteration + index / context.parts)
        step = "dca" if iteration else "start"
        context.callback(Progress(iteration, step, objective, None, iteration / 1000, None, x))
    document = {"index": index, "threads": context.threads(), "cut": context.cancelled()}
    if context.data is not None:
        document["sum"] = float(context.data.arrays["points"].sum())
    return Bundle(document, {"filler": np.ones(request.get("output_bytes", 0), np.uint8)})


def combine(context, outputs):
    document = {
        "parts": [output.document for output in outputs.values()],
        "stop_reason": "cancelled" if context.cancelled() else "converged",
    }
    return Bundle(document, outputs[min(outputs)].arrays)


def _late(claim):
    """A granted claim arrives just after the process has given up on a runner that hangs."""

    async def late(*arguments):
        if granted := await claim(*arguments):
            await asyncio.sleep(attempt._WIND_DOWN_S + 0.5)
        return granted

    return late


def _misbehave(request):
    match request.get("fault"):
        case "die_once_writing" if not Path(request["gate"]).exists():
            Path(request["gate"]).touch()
            Draft.commit = lambda _: os.kill(os.getpid(), signal.SIGKILL)
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "exhaust_memory":
            np.empty(1 << 60, np.uint8)
        case "refuse":
            raise InputError("the problem is unbounded below")
        case "bug":
            raise ValueError("from the data".upper())
        case "hang":
            if request.get("late_claims"):
                Claims.claim = _late(Claims.claim)
            time.sleep(600)


if __name__ == "__main__":
    attempt._OVERRUN_S = 0
    RUNNERS.clear()
    RUNNERS["rigged"] = sys.modules[__name__]
    sys.exit(main(["worker"]))
