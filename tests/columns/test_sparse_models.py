"""Sparse rows and the cosine, from `prepare` to a model's labels and profile."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from bdca_solver.nearest import nearest
from bdca_tabular.messages import Invalid
from bdca_tabular.model import Model, predict, profile, restore
from bdca_tabular.options import DataOptions, PredictOptions
from bdca_tabular.points.prepare import prepare
from bdca_tabular.schema.column import Column
from bdca_tabular.table import Table
from tests.columns.fitting import fit
from tests.tables.reading import read

WORDS = ["ball", "goal", "vote", "law"]
COUNTS = np.array([[3.0, 1, 0, 0], [1, 3, 0, 0], [0, 0, 4, 1], [0, 0, 2, 3]])


def as_sparse(rows, names=None):
    return Table.of_sparse(sparse.csr_array(np.array(rows, float)), names)


def started_at(table, rows, **options):
    """The model whose centroids are these rows of the table, and its labels."""
    data = prepare(table, DataOptions(**options))
    centres = data.start(data.points[rows].astype(float))
    found = nearest(data.points, centres, data.options.metric)
    return restore(data, centres, *found, np.arange(len(rows)))


def profile_of(table, rows, **options):
    model, labels = started_at(table, rows, **options)
    return json.loads(b"".join(profile(model, table, labels, DataOptions(**options)).as_json()))


def labels_of(model, table, missing=None):
    return predict(model, table, PredictOptions(missing=missing))[0].labels.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"transform": "standardize"}, "`transform` standardize"),
        ({"transform": "lonlat"}, "`transform` lonlat"),
        ({"missing": "mean"}, "`missing` mean"),
        ({"missing_values": [0]}, "`missing_values`"),
        ({"columns": ["features[1]"]}, "`columns`"),
        ({"columns": ["label", "features"]}, "`columns`"),
    ],
)
def test_an_option_that_would_fill_in_sparse_rows_is_refused_by_name(options, cause):
    with pytest.raises(Invalid, match=cause) as refusal:
        prepare(read(b"1 1:3 2:1\n2 3:4\n"), DataOptions(**options))
    assert refusal.value.code == "invalid_option"


@pytest.mark.parametrize("form", [as_sparse, Table.of_numbers])
def test_a_row_of_zeros_is_a_gap_under_the_cosine(form):
    table = form(np.array([[1, 0], [0, 0], [0, 2], [np.nan, 1], [-9, 1]]))
    options = {"metric": "cosine", "missing_values": [-9]}
    model, labels = started_at(table, [0, 1], missing="drop", **options)
    assert labels.labels.tolist() == labels_of(model, table) == [0, -1, 1, -1, -1]
    with pytest.raises(Invalid, match="row 4"):
        labels_of(model, table, "refuse")
    with pytest.raises(Invalid, match="row 2 has no direction"):
        prepare(form(np.array([[1.0, 0], [0, 0]])), DataOptions(**options))


def test_no_mean_gives_a_row_of_zeros_a_direction():
    table = Table.of_numbers(np.array([[1, 1], [-1, 2], [np.nan, 0]]))
    with pytest.raises(Invalid, match="row 3 has no direction"):
        prepare(table, DataOptions(metric="cosine", missing="mean"))


@pytest.mark.parametrize("options", [{}, {"transform": "unit_length"}, {"metric": "cosine"}])
def test_dense_and_sparse_models_score_dense_and_sparse_rows_alike(options):
    rows = np.random.default_rng(0).poisson(0.7, (60, 20)).astype(float) * np.linspace(1, 2, 20)
    tables = Table.of_numbers(rows), as_sparse(rows)
    expected = started_at(tables[0], [0, 1, 2], **options)[1]
    for fitted in tables:
        document = json.loads(json.dumps(started_at(fitted, [0, 1, 2], **options)[0].to_document()))
        for table in tables:
            found, _ = predict(Model.from_document(document), table)
            assert found.labels.tolist() == expected.labels.tolist()
            assert found.distances == pytest.approx(expected.distances)


def test_names_put_sparse_columns_in_the_models_order():
    header = ",".join(WORDS).encode()
    csv = b"\n".join([header, b"3,1,0,0", b"1,3,0,0", b"0,0,4,1", b"0,0,2,3"])
    backwards = as_sparse(COUNTS[:, ::-1], WORDS[::-1])
    named = started_at(as_sparse(COUNTS, WORDS), [0, 2])[0]
    for model in named, fit(csv, transform="standardize")[0]:
        for table in backwards, as_sparse(COUNTS), read(csv):
            assert labels_of(model, table) == [0, 0, 1, 1]
        with pytest.raises(Invalid, match="lacks the model's 'law'"):
            predict(model, as_sparse(COUNTS, [*WORDS[:3], "tax"]))
        with pytest.raises(Invalid, match=r"holds 3 values in each row, but the model's .* has 4"):
            predict(model, as_sparse(COUNTS[:, :3]))
    later = prepare(as_sparse(COUNTS[:, :3], ["tax", "vote", "ball"]), DataOptions())
    assert later.start(named.centroids, WORDS).toarray().tolist() == [[0, 0, 3], [0, 4, 0]]


def test_a_libsvm_file_that_was_read_alone_follows_the_models_indices():
    model = started_at(read(b"0 0:5\n0 1:5\n0 2:5\n0 3:5\n"), [0, 1, 2, 3])[0]
    assert labels_of(model, read(b"0 1:5\n0 2:5\n")) == [1, 2]
    assert labels_of(model, read(b"0 1:5\n0 2:5\n", first_index=1)) == [0, 1]
    assert labels_of(model, read(b"0 1:5\n0 3:5 4:1\n")) == [1, 3]
    assert predict(model, read(b"0 3:5 9:1\n"))[1][0].code == "indices_ignored"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"indices": [0, 1, 2, 4]}, "index 4"),
        ({"indptr": [0, 9, 4]}, "indptr"),
        ({"indptr": [0, 2, 3]}, "indptr"),
        ({"shape": [2, 5]}, "must end with 4"),
        ({"data": [1, 1, 1, 1]}, "length 1"),
    ],
)
def test_unsound_sparse_centroids_are_no_model(change, cause):
    document = started_at(as_sparse(COUNTS), [0, 2], metric="cosine")[0].to_document()
    with pytest.raises(Invalid, match=cause) as refusal:
        Model.from_document(document | {"centroids": document["centroids"] | change})
    assert refusal.value.code == "invalid_model"


def test_the_profile_of_sparse_rows_agrees_with_that_of_their_dense_copy():
    random = np.random.default_rng(1)
    rows = random.random((90, 200)) * (random.random((90, 200)) < 0.05)
    rows[:, 7], rows[30:, 9] = 0.1, 1
    weights = random.integers(0, 3, 90).astype(float)
    names = [f"x{at}" for at in range(200)]
    dense, found = (
        profile_of(replace(table, weights=weights), [0, 1, 40])
        for table in (Table.of_numbers(rows), as_sparse(rows, names))
    )
    assert found["width"] == 200
    assert 15 < len(found["columns"]) <= 50
    for column in found["columns"]:
        assert column == pytest.approx(dense["columns"][names.index(column["name"])])
    for ours, theirs in zip(found["clusters"], dense["clusters"], strict=True):
        assert ours["traits"] == [pytest.approx(trait) for trait in theirs["traits"]]
        for field in "mean", "std":
            assert ours[field] == pytest.approx({name: theirs[field][name] for name in ours[field]})
        means, overall = theirs["mean"], dense["overall"]
        heaviest = sorted(means.values(), reverse=True)[:10]
        assert [entry["mean"] for entry in ours["heaviest"]] == pytest.approx(heaviest)
        leads = [(means[at] - overall["mean"][at]) / (overall["std"][at] or 1) for at in names]
        differences = [entry["difference"] for entry in ours["distinctive"]]
        assert differences == pytest.approx(sorted(leads, reverse=True)[:10])


def test_nothing_is_made_for_each_cluster_and_column_or_of_each_columns_name():
    width, k = 1 << 20, 40
    rows = sparse.random_array((k, width), density=1e-5, rng=0)
    table = replace(Table.of_sparse(rows), columns=[Column("hashed", "vector")])
    tracemalloc.start()
    try:
        document = started_at(table, list(range(k)))[0].to_document()
        model = Model.from_document(document)
        assert model.precedent.numbers.width == width
        assert labels_of(model, table) == list(range(k))
        described = profile_of(table, list(range(k)))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 64 * width
    assert len(json.dumps(document)) < 20_000
    assert len(json.dumps(described)) < 10_000 * k
    assert described["clusters"][0]["heaviest"][0]["column"].startswith("hashed[")
