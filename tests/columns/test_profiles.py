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
    monkeypatch.setattr("bdca_tabular.model.profiles.moments._BLOCK_VALUES", 10)
    monkeypatch.setattr("bdca_tabular.model.profiles.arrays._PIECE_VALUES", 10)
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
    monkeypatch.setattr("bdca_tabular.model.profiles.moments._BLOCK_VALUES", 4096)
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


def test_filled_gaps_are_counted_and_not_averaged():
    table = read("a,b,town\n0,,Lugo\n,4,\n20,8,Lugo\n22,8,\n-8,6,Lugo\n")
    found, _ = described(table, 2, columns=["a"], missing="mean")
    assert found.clusters[1].mean == {"a": 21, "b": pytest.approx(20 / 3)}
    assert found.overall.std["a"] == pytest.approx(np.std([0, 20, 22, -8]))
    assert [group.gaps for group in (*found.clusters, found.overall)] == [
        {"a": 0, "b": 1, "town": 0},
        {"a": 1, "b": 0, "town": 2},
        {"a": 1, "b": 1, "town": 2},
    ]


def test_categories_booleans_and_dummies_are_marked_as_shares():
    table = read("x,plan,paid,dummy,rate\n0,a,true,0,0.5\n1,a,true,0,0\n9,b,true,1,1\n")
    found, _ = described(table, 2, columns=["x", "plan"])
    assert found.measures == dict.fromkeys(["plan=a", "plan=b", "paid", "dummy"], "share")
    measures = {trait.column: trait.measure for trait in found.clusters[0].traits}
    assert (measures["x"], measures["plan=a"]) == ("number", "share")


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("north,east,x", {"columns": ["north", "east"], "transform": "lonlat"}),
        ("start_lat,start_long,x", {"columns": ["x"]}),
        ("y,Longitude,x", {"columns": ["x"]}),
    ],
)
def test_longitudes_are_averaged_across_the_date_line(header, options):
    rows = "\n0,178.5,0\n0,-179.5,0\n0,-150.5,9\n0,-148.5,9\n"
    found, _ = described(read(header + rows), 2, **options)
    name, cluster = header.split(",")[1], found.clusters[0]
    assert (cluster.mean[name], cluster.std[name]) == pytest.approx((179.5, 1))
    assert (found.overall.mean[name], found.measures[name]) == (pytest.approx(-165), "longitude")
    trait = next(trait for trait in cluster.traits if trait.column == name)
    assert trait.difference == pytest.approx(-15.5 / np.hypot(15.5, 1))


def test_a_length_called_long_is_no_longitude_and_degrees_to_360_stay_so():
    found, _ = described(read("x,long,lon\n0,10.5,1.5\n1,350.5,356.5\n"), 1, columns=["x"])
    assert found.overall.mean == pytest.approx({"x": 0.5, "long": 180.5, "lon": 359})


def test_medians_are_exact_for_a_small_table_and_close_for_a_large_one():
    table = read("x,y,w\n1,5,1\n2,,1\n30,8,1\n1000,1,3\n1001,2,1\n1009,9,1\n")
    found, _ = described(table, 2, columns=["x"], weights="w")
    assert [one.median for one in found.clusters] == [{"x": 2, "y": 6.5}, {"x": 1000, "y": 1}]
    assert found.overall.median == {"x": 1000, "y": 2}

    rows = np.random.default_rng(0).lognormal(size=(150_000, 8))
    rows[:3] += 1000
    found, assignment = described(Table.of_numbers(rows), 2)
    for cluster in found.clusters:
        exact = np.median(rows[assignment.labels == cluster.cluster], axis=0)
        assert list(cluster.median.values()) == pytest.approx(exact, rel=0.03)
