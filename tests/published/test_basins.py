"""The compiled batch against the plain loop, and the count of where runs end."""

import dataclasses

import numpy as np
import pytest

from bdca_solver import Params
from bdca_solver.dc.bdca import solve
from bdca_solver.monitor import Monitor
from bdca_solver.toy import basins, batch
from bdca_solver.toy.problem import Toy
from tests.published.problems import (
    ALGORITHMS,
    KNOWN,
    example_toy,
    random_toy,
    squares_minus_absolutes,
)

PARAMS = [
    Params(),
    Params(basis="d2", alpha=0.3, lambda1=2, beta1=0.5, gamma=3),
    Params(basis="d3", mu=0.01, eta=1, tau=0, beta2=0.2, eps2=1e-3),
    Params(eps1=0),
]


def plain_ends(toy, starts, algorithm, params, max_iterations):
    ends = np.full_like(starts, np.nan)
    for row, start in enumerate(starts):
        trace = []
        monitor = Monitor(max_iterations=max_iterations, callback=trace.append)
        if solve(toy, start, algorithm, params, monitor).stop_reason == "converged":
            ends[row] = trace[-2].x
    return ends


def batch_ends(*arguments):
    return np.vstack(list(batch.run_all(*arguments, Monitor())))


def survey(toy, algorithm="dca", **changes):
    fields = {"params": Params(), "box": (-1.5, 1.5), "seed": 0, "max_iterations": 1000}
    return basins.Multistart(
        toy=toy, algorithm=algorithm, **{**fields, "max_basins": 99, **changes}
    )


def count(survey, numbers, monitor=None):
    return survey.count(numbers, len(numbers), monitor or Monitor(), lambda share: None)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("params", PARAMS)
def test_the_batch_gives_the_bits_of_the_plain_loop(algorithm, params):
    for toy, runs in [(example_toy(), 40), *((random_toy(seed), 4) for seed in range(10))]:
        starts = np.random.default_rng(1).uniform(-1.5, 1.5, (runs, toy.dimension))
        starts[0] = 0
        arguments = (toy, starts, algorithm, params, 10_000)
        np.testing.assert_array_equal(batch_ends(*arguments), plain_ends(*arguments))


@pytest.mark.parametrize("work", [1, 2500, 10**7], ids=["no run fits", "some fit", "all fit"])
def test_neither_the_work_per_call_nor_an_iteration_limit_parts_the_two(monkeypatch, work):
    monkeypatch.setattr(batch, "MULTIPLICATIONS_PER_CALL", work)
    starts = np.random.default_rng(2).uniform(-1.5, 1.5, (60, 2))
    arguments = (example_toy(), starts, "dca_plus", Params(), 36)
    ends = batch_ends(*arguments)
    assert 0 < np.isnan(ends[:, 0]).sum() < len(ends)
    np.testing.assert_array_equal(ends, plain_ends(*arguments))


def test_dca_ends_in_the_quadrant_of_its_start():
    found = count(survey(example_toy()), range(4000))
    assert found.points.tolist() == [[-1, -1], [-1, 0], [0, -1], [0, 0]]
    assert found.counts == pytest.approx([1000] * 4, rel=0.1)
    ends = found.points[found.sample_basins]
    assert ends.tolist() == np.where(found.sample_starts < 0, -1, 0).tolist()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_run_is_counted_where_the_plain_loop_ends(algorithm):
    for toy in [
        example_toy(),
        KNOWN["staircase"].problem,
        Toy([[1]], [2], []),
        *map(random_toy, range(6)),
    ]:
        plan = survey(toy, algorithm, box=(-4, 4))
        found = count(plan, range(20))
        verdicts = plan.are_d_stationary(found.points)
        assert found.counts.tolist() == np.bincount(found.sample_basins).tolist()
        for start, basin in zip(found.sample_starts, found.sample_basins, strict=True):
            solution = solve(toy, start, algorithm, Params(), Monitor())
            assert found.points[basin] == pytest.approx(solution.x, abs=1e-7)
            assert verdicts[basin] == solution.d_stationary


def test_a_split_and_a_cut_list_keep_the_counts_exact(monkeypatch):
    full = survey(squares_minus_absolutes([(row, 0.1) for row in np.eye(6)]))
    whole = count(full, range(500))
    assert len(whole.points) == 64

    monkeypatch.setattr(basins, "BLOCK_VALUES", 100)
    cut = dataclasses.replace(full, max_basins=10)
    merged = cut.merge([count(cut, numbers) for numbers in (range(7), range(7, 500))])
    assert merged.points.tolist() == whole.points[:10].tolist()
    assert merged.counts.tolist() == whole.counts[:10].tolist()
    assert merged.finished == 500
    listed = np.where(whole.sample_basins < 10, whole.sample_basins, -1)
    assert merged.sample_basins.tolist() == listed.tolist()


def test_a_survey_that_is_cancelled_at_once_is_empty():
    found = count(survey(example_toy()), range(100), Monitor(cancelled=lambda: True))
    assert (found.finished, found.points.shape) == (0, (0, 2))
