"""Profiles, against pandas."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bdca_tabular.model import Profile, RowLabels, profile
from bdca_tabular.options import DataOptions
from bdca_tabular.table import Table
from tests.columns.fitting import fit
from tests.tables.reading import read


def as_document(*arguments):
    return Profile.model_validate_json(b"".join(profile(*arguments).as_json()))


def described(table, k, **options):
    model, assignment = fit(table, k, **options)
    return as_document(model, table, assignment, DataOptions(**options)), assignment


def weighted(rows, name):
    rows = rows.dropna(subset=name)
    mean = np.average(rows[name], weights=rows.w)
    return mean, np.sqrt(np.average((rows[name] - mean) ** 2, weights=rows.w))


@pytest.mark.parametrize("transform", ["none", "standardize", "unit_length"])
def test_a_profile_agrees_with_pandas_with_weights_and_dropped_rows(transform, monkeypatch):
    monkeypatch.setattr("bdca_tabular.model.profiles._BLOCK_VALUES", 10)
    monkeypatch.setattr("bdca_tabular.model.profiles._PIECE_VALUES", 10)
    random, n = np.random.default_rng(0), 300
    frame = pd.DataFrame(
        {
            "age": random.normal(40, 10, n) + 50 * random.integers(0, 3, n),
            "spend": random.lognormal(3, 1, n),
            "plan": random.choice(["gold", "free"], n),
            "joined": 1.7e9 + random.random(n),
            "town": random.choice(["Ávila", "Soria", "Lugo", "Jaén", None], n),
            "w": random.integers(0, 4, n) * random.random(n),
        }
    )
    frame.loc[::7, "age"] = frame.loc[::3, "joined"] = np.nan
    options = {"columns": ["age", "spend", "plan"], "weights": "w", "missing": "drop"}
    found, assignment = described(
        read(frame.to_csv(index=False)), 3, transform=transform, **options
    )

    frame = frame.assign(label=assignment.labels, distance=assignment.distances).query("label >= 0")
    frame = frame.join(pd.get_dummies(frame.plan, prefix="plan", prefix_sep="=", dtype=float))
    names = ["age", "spend", "plan=free", "plan=gold", "joined"]
    groups = [rows for _, rows in frame.groupby("label")]
    for group, rows in zip([*found.clusters, found.overall], [*groups, frame], strict=True):
        assert (group.size, list(group.mean)) == (len(rows), names)
        assert group.weight == pytest.approx(rows.w.sum())
        assert group.sse == pytest.approx((rows.w * rows.distance**2).sum())
        for name in names:
            mean, std = weighted(rows, name)
            assert group.mean[name] == pytest.approx(mean, rel=1e-13, abs=1e-13)
            assert group.std[name] == pytest.approx(std, rel=1e-5, abs=1e-7)
        towns = rows.groupby("town").w.sum()
        commonest = {one.value: one.share for one in group.commonest["town"]}
        assert commonest == pytest.approx((towns / towns.sum()).nlargest(3).to_dict())

    overall = {name: weighted(frame, name) for name in names}
    for cluster, rows in zip(found.clusters, groups, strict=True):
        assert cluster.representative == rows.distance.idxmin()
        scores = {name: (weighted(rows, name)[0] - m) / s for name, (m, s) in overall.items()}
        differences = [trait.difference for trait in cluster.traits]
        assert differences == pytest.approx([scores[t.column] for t in cluster.traits], abs=1e-5)
        assert abs(differences[0]) == pytest.approx(max(map(abs, scores.values())))
    for column, name in zip(found.columns, names[:4], strict=True):
        mean, std = overall[name]
        between = sum(rows.w.sum() * (weighted(rows, name)[0] - mean) ** 2 for rows in groups)
        assert column.name == name
        assert column.explained == pytest.approx(between / frame.w.sum() / std**2)


def test_a_constant_column_and_a_cluster_without_rows_have_no_traits():
    table = Table.of_numbers(np.array([[0, 0.1], [2, 0.1], [10, 0.1]]))
    model, assignment = fit(table)
    model = replace(model, centres=np.vstack([model.centres, [99, 99]]))
    found = as_document(model, table, assignment, DataOptions())
    assert [column.explained for column in found.columns] == [pytest.approx(27 / 28), 0]
    assert [trait.column for trait in found.clusters[0].traits] == ["x0"]
    empty = found.clusters[2]
    assert (empty.size, empty.representative, empty.traits) == (0, None, [])
    assert empty.mean == empty.std == {"x0": None, "x1": None}


def test_a_large_profile_takes_a_few_arrays_of_memory_and_comes_in_pieces(monkeypatch):
    monkeypatch.setattr("bdca_tabular.model.profiles._BLOCK_VALUES", 4096)
    points = np.random.default_rng(0).random((400, 500))
    table = Table.of_numbers(points)
    model = replace(fit(table)[0], centres=points)
    assignment = RowLabels(np.arange(400), np.zeros(400))
    tracemalloc.start()
    try:
        sizes = list(map(len, profile(model, table, assignment, DataOptions()).as_json()))
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < 4 * points.nbytes
    assert max(sizes) < sum(sizes) / 20


def test_imputed_values_count_only_in_the_columns_that_were_clustered():
    table = read("a,b\n0,\n,4\n20,8\n22,8\n-2,6\n")
    found, _ = described(table, 1, columns=["a"], missing="mean")
    assert found.overall.mean == {"a": 10, "b": 6.5}
    assert found.overall.std["a"] == pytest.approx(np.std([0, 10, 20, 22, -2]))
