"""The Celery worker. Celery wakes a pool of processes when there is work, and does nothing else."""

import gc
import mmap
import multiprocessing
import os
import socket
import sys
import warnings
from typing import Any

from billiard import set_start_method
from billiard.process import current_process
from celery import Celery, signals
from celery.exceptions import SecurityWarning
from kombu import Exchange, Queue

from bdca_jobs.records import new_id
from bdca_jobs.settings import Settings
from bdca_jobs.store.cache import cache_folder
from bdca_jobs.store.scripts import QUEUE
from bdca_worker.broker import TASK, QueueContact, broker_configuration
from bdca_worker.compiling import load_kernels
from bdca_worker.machine import Machine, slot_count
from bdca_worker.slot import Shared, Slot

_CONFIGURATION = {
    "accept_content": ["json"],
    "task_ignore_result": True,
    # Nothing is routed, so nothing is declared: Celery leaves no keys of its own in Redis.
    "task_queues": [Queue(QUEUE, Exchange(""), no_declare=True)],
    "task_default_queue": QUEUE,
    "worker_enable_remote_control": False,
    # A job must not wait behind a long one here while another worker idles.
    "worker_disable_prefetch": True,
    "worker_prefetch_multiplier": 1,
    "worker_enable_prefetch_count_reduction": False,
    "worker_proc_alive_timeout": 60,
    # Applies only to late acknowledgements, which are off; without it Celery warns at each outage.
    "worker_cancel_long_running_tasks_on_connection_loss": True,
}


def run_worker(settings: Settings) -> int:
    """Work until SIGTERM, then hand running parts back. Returns the exit code."""
    # On macOS the default is to spawn, but the slots must inherit the kernels and shared memory.
    set_start_method("fork", force=True)
    load_kernels()
    # Forked processes share these objects' pages as long as no collection touches them.
    gc.freeze()
    # A guest gives up the GIL at every kernel, and would wait the default 5 ms to get it back.
    sys.setswitchinterval(0.0005)
    # Celery warns at length against running as root. The danger it means is pickle, which is off.
    warnings.simplefilter("ignore", SecurityWarning)
    stopping = mmap.mmap(-1, 1)

    def stop_slots(**_: object) -> None:
        stopping[0] = 1

    signals.worker_shutting_down.connect(stop_slots, weak=False)
    with cache_folder() as folder:
        # The pool would make a `pymp-*` folder for its shared memory, which outlasts a kill.
        multiprocessing.current_process()._config["tempdir"] = str(folder)  # type: ignore[attr-defined]
        shared = Shared(
            name=f"{new_id()}@{socket.gethostname()}",
            settings=settings,
            machine=Machine(settings),
            cache_folder=folder,
            queue_contact=QueueContact(),
            stopping=lambda: stopping[0] == 1,
        )
        worker = _celery(shared).Worker(
            hostname=f"bdca@{socket.gethostname()}",
            pool="prefork",
            concurrency=slot_count(settings),
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )
        worker.start()
    return worker.exitcode or 0


def _celery(shared: Shared) -> Any:
    # These variables are meant for some other Celery application, and would override our settings.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("bdca")
    redis_url = shared.settings.redis_url.get_secret_value()
    app.conf.update(_CONFIGURATION | broker_configuration(redis_url, shared.queue_contact))
    slot: Slot

    def start_slot(**_: object) -> None:
        nonlocal slot
        slot = Slot(shared, current_process().index)

    def run() -> None:
        slot.run()

    app.task(run, name=TASK)
    signals.worker_process_init.connect(start_slot, weak=False)
    # With a receiver for this signal, Celery leaves logging as we have set it.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    return app
