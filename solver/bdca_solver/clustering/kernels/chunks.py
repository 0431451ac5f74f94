"""How threads share a pass over the points without leaving compiled code.

A pass is cut into chunks. Any thread may scan a chunk, which yields proposed moves. The leading
thread alone makes the moves, chunk by chunk in order, while the others scan ahead. No scan reads
what a move in another chunk writes, so the outcome is the same with any number of threads.
"""

from typing import NamedTuple, Self

import numpy as np

from bdca_solver.arrays import Counters
from bdca_solver.clustering.kernels.atomics import exchange, fetch_add, read
from bdca_solver.compiler import inlined

IDLE_ROUNDS = 10_000
"""An assisting thread leaves after finding no chunk this many times: a few milliseconds."""

_MOST_CHUNKS = 256
"""A late pass has little to do in each, and handing one over costs as much as that."""

# These lie a cache line apart, because different threads write them.
_CHUNKS_LEFT, _WANTED = 0, 16


class ChunkQueue(NamedTuple):
    counters: Counters
    """How many chunks no thread has taken yet, and whether assisting threads should stay."""
    scanned: Counters
    """For each chunk: 0, or 1 + the work of its scan while its moves are still to be made."""

    @classmethod
    def of(cls, chunks: int) -> Self:
        return cls(np.zeros(2 * _WANTED, np.int64), np.zeros(min(chunks, _MOST_CHUNKS), np.int64))

    def want_assistance(self, wanted: bool) -> None:
        self.counters[_WANTED] = wanted


@inlined
def assistance_wanted(queue: ChunkQueue) -> bool:
    return bool(read(queue.counters, _WANTED))


@inlined
def open_pass(queue: ChunkQueue) -> None:
    exchange(queue.counters, _CHUNKS_LEFT, len(queue.scanned))


@inlined
def take_chunk(queue: ChunkQueue) -> int:
    """The next chunk that no thread has taken, or −1 if there is none."""
    if read(queue.counters, _CHUNKS_LEFT) <= 0:
        return -1
    left = fetch_add(queue.counters, _CHUNKS_LEFT, -1)
    return len(queue.scanned) - left if left > 0 else -1


@inlined
def mark_scanned(queue: ChunkQueue, chunk: int, work: int) -> None:
    exchange(queue.scanned, chunk, 1 + work)


@inlined
def is_scanned(queue: ChunkQueue, chunk: int) -> bool:
    return bool(read(queue.scanned, chunk))


@inlined
def collect(queue: ChunkQueue, chunk: int) -> int:
    """Clear a scanned chunk's mark for the next pass, and return the work of its scan."""
    return int(exchange(queue.scanned, chunk, 0))
