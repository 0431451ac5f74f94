"""The warning that later rows are unlike those of the fit."""

import numpy as np
import pytest

from bdca_tabular.model import Model, predict
from bdca_tabular.table import Table
from tests.columns.fitting import fit


def population(rows, random):
    """Skewed, counted, rare, constant and plain."""
    columns = [
        random.lognormal(3, 1.5, rows),
        random.poisson(2, rows) / 10,
        random.random(rows) < 0.03,
        np.full(rows, 7.0),
        random.normal(size=rows),
    ]
    return np.column_stack(columns)


def fitted(rows, random):
    model, _ = fit(Table.of_numbers(population(rows, random)), transform="auto")
    return Model.from_document(model.to_document())


def drift(model, rows):
    return [one.detail for one in predict(model, Table.of_numbers(rows))[1] if one.code == "drift"]


@pytest.mark.parametrize("fitted_rows", [20, 300, 20_000])
def test_fresh_samples_of_the_same_rows_raise_next_to_no_alarm(fitted_rows):
    random = np.random.default_rng(fitted_rows)
    models = [fitted(fitted_rows, random) for _ in range(4)]
    sizes = [5, 10, 30, 100, 1000] * 15 + [100_000]
    samples = [population(size, random).astype(np.float32) for size in sizes]
    alarms = sum(len(drift(model, rows)) for model in models for rows in samples)
    assert alarms < 0.01 * len(models) * len(samples)


def test_the_changed_columns_are_named():
    random = np.random.default_rng(0)
    model, rows = fitted(2000, random), population(500, random)
    (detail,) = drift(model, np.add(rows, [0, 0, 0, -1, 1]))
    assert [f"'x{at}'" in detail for at in range(5)] == [False, False, False, True, True]
    assert "'x3' (0% lie above 7, against 100%)" in detail
    assert drift(model, np.add(rows[:5], [0, 0, 0, 0, 9]))

    older = {name: one for name, one in model.to_document().items() if name != "distribution"}
    assert not drift(Model.from_document(older), rows + 1)
