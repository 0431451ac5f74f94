"""A seeded mix of jobs of every kind, and what it means for two answers to be the same."""

import numpy as np

_TIMINGS = {"seconds", "time_ratio"}


def blobs(rows, columns=2, seed=0):
    rng = np.random.default_rng(seed)
    centres = rng.uniform(-10, 10, (12, columns))
    return centres[rng.integers(12, size=rows)] + rng.normal(size=(rows, columns))


def mixed_requests(dataset_id, seed):
    """One (kind, body) for each way in which a job can run."""
    stored = {"dataset_id": dataset_id, "seed": seed}
    inline = {"points": blobs(200, seed=seed).tolist(), "seed": seed}
    return [
        ("clustering", inline | {"k": 5, "effort": "fast", "trace": "full"}),
        ("clustering", inline | {"k": 4, "algorithm": "bdca_plus"}),
        ("clustering", stored | {"k": 30}),
        ("clustering", stored | {"k": 15, "effort": "thorough"}),
        ("toy", {"start": [seed / 10, 1]}),
        ("toy", {"starts": 200_000, "algorithm": "dca", "seed": seed}),
        ("comparison", stored | {"k": [3, 6], "starts": 2}),
        ("sweep", inline | {"k_min": 2, "k_max": 6}),
    ]


def without_timings(value):
    if isinstance(value, dict):
        return {name: without_timings(v) for name, v in value.items() if name not in _TIMINGS}
    return [without_timings(item) for item in value] if isinstance(value, list) else value
