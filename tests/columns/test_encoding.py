"""Vectors, booleans, categories and gaps, on their way to the solver's points."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from bdca_tabular.messages import Invalid
from bdca_tabular.model import predict, restore
from bdca_tabular.options import DataOptions
from bdca_tabular.points.prepare import prepare
from bdca_tabular.schema.column import Column
from bdca_tabular.table import Table
from tests.tables.reading import points, prepared, read, refusal, warnings

VECTORS = np.array([[1, 0, 0.1], [0, 1, 0.1], [0.9, 0.1, 0], [0.1, 0.9, 0]], np.float32)


def with_vectors(*vectors, fault=None):
    columns = [Column(f"v{at}", "vector", fault=fault) for at in range(len(vectors))]
    numbers = np.arange(len(vectors[0]), dtype=float)[:, None] ** 2
    table = Table([Column("a"), *columns], numbers, True, vectors=dict(enumerate(vectors, 1)))
    return Table.from_bundle(table.to_bundle())


def test_one_vector_column_is_clustered_alone_and_where_it_lies():
    data = prepare(with_vectors(VECTORS), DataOptions())
    assert data.columns == ["v0[0]", "v0[1]", "v0[2]"]
    assert data.points is VECTORS
    assert [warning.code for warning in data.warnings] == ["column_left_out"]


def test_columns_choose_among_vectors_and_their_elements():
    table = with_vectors(VECTORS, -VECTORS)
    with pytest.raises(Invalid, match="'v0', 'v1'"):
        prepare(table, DataOptions())
    data = prepare(table, DataOptions(columns=["v1", "a", "V0[1]"]))
    assert data.points.tolist() == np.c_[-VECTORS, [0, 1, 4, 9], VECTORS[:, 1]].tolist()


def test_a_ragged_vector_is_refused_only_where_it_is_used():
    table = with_vectors(VECTORS, fault="Row 2 is too short.")
    with pytest.raises(Invalid, match="Row 2"):
        prepare(table, DataOptions(missing="drop"))
    assert prepare(table, DataOptions(columns=["a"])).columns == ["a"]


def test_a_boolean_is_one_and_zero_if_it_is_named():
    text = "age,plan\n30,True\n31,false\n30,TRUE\n31,"
    assert prepared(text).columns == ["age"]
    assert points(text, columns=["age", "plan"], missing="drop") == [[30, 1], [31, 0], [30, 1]]


def test_categories_are_those_of_the_rows_that_are_kept():
    text = "age,plan\n30,gold\n31,free\n,rare\n33,NA\n34,gold"
    data = prepared(text, columns=["plan", "age"], missing="drop")
    assert data.columns == ["plan=free", "plan=gold", "age"]
    assert data.points.tolist() == [[0, 1, 30], [1, 0, 31], [0, 1, 34]]
    assert "row 5, column 'plan' holds 'NA'" in refusal(text, "missing_value", columns=["plan"])


def test_a_column_of_names_is_refused_as_categories():
    text = "x,name\n" + "\n".join(f"0.5,person{chr(97 + n % 26) * n}" for n in range(101))
    assert "100 different" in refusal(text, "too_many_categories", columns=["name"])


def test_numbers_that_are_text_become_categories_only_with_a_warning():
    table = read("a,b\n0.5,12\n0.5,unknown\n0.5,13\n0.5,unknown\n0.5,15" + "\n0.5,none given" * 2)
    data = prepare(
        table, DataOptions(columns=["b"], missing_values=["unknown", "none given"], missing="drop")
    )
    assert data.points.tolist() == [[12], [13], [15]]
    months = "a,b\n0.5,2024-01\n0.7,2024-02\n0.9,2025-06"
    assert "'2024-01'" in warnings(months, columns=["b"])["categories_assumed"]
    assert not warnings("a,b\n" + "0.5,18-25\n0.7,26-40\n" * 2, columns=["b"])


def test_a_gap_takes_the_weighted_mean_of_its_column():
    text = "a,plan,w\n0,gold,3\n8,free,1\n-9999,unknown,5"
    options = {"columns": ["a", "plan"], "weights": "w", "missing_values": ["-9999", "unknown"]}
    assert points(text, missing="mean", **options)[2] == pytest.approx([2, 0.25, 0.75])
    assert "1 in 'a', 1 in 'plan'" in warnings(text, missing="mean", **options)["values_imputed"]
    assert "weight" in refusal("a,w\n1,2\n3,", "missing_value", weights="w", missing="mean")


def test_missing_values_also_hold_for_a_stored_table_in_single_precision():
    table = Table.of_numbers(np.array([[1], [-999.9], [3]], np.float32))
    data = prepare(table, DataOptions(missing="mean", missing_values=[-999.9]))
    assert data.points.tolist() == [[1], [2], [3]]
    with pytest.raises(Invalid, match=r"row 2, .* one of `missing_values`"):
        prepare(table, DataOptions(missing_values=[-999.9]))


def test_the_emptiest_column_is_named():
    text = "a,b,rare\n,2,7\n1,2,\n2,2,\n9,8,\n8,8,"
    detail = refusal(text, "missing_value", missing="drop")
    assert "'rare'" in detail
    assert "'a'" not in detail
    assert "'rare'" in warnings(f"{text}\n1,1,1", missing="drop")["rows_dropped"]


def test_the_penguins_are_prepared_as_by_hand(data_dir):
    path = data_dir / "tables" / "penguins_raw.csv"
    numbers, texts = ["Culmen Length (mm)", "Body Mass (g)", "Delta 15 N (o/oo)"], ["Island", "Sex"]
    frame = pd.read_csv(path)[numbers + texts].dropna()
    frame = pd.get_dummies(frame, prefix_sep="=", dtype=float)
    data = prepared(
        path.read_bytes(), columns=numbers + texts, missing="drop", transform="standardize"
    )
    assert data.columns == list(frame)
    np.testing.assert_allclose(data.points, (frame - frame.mean()) / frame.std(ddof=0), atol=1e-12)
    assert "Sample Number" not in prepared(path.read_bytes(), missing="mean").columns


@pytest.mark.parametrize("transform", ["none", "standardize", "unit_length"])
def test_a_large_table_is_checked_and_labelled_in_blocks_and_copied_once_at_most(
    transform, monkeypatch
):
    monkeypatch.setattr("bdca_tabular.points.prepare._MOST_WIDENED_VALUES", 1000)
    monkeypatch.setattr("bdca_tabular.model.prediction._BLOCK_VALUES", 1 << 16)
    numbers = np.random.default_rng(0).random((40_000, 128), np.float32)
    numbers.flags.writeable = False
    table, labels = Table.of_numbers(numbers), np.zeros(len(numbers), np.int32)

    def peak(work):
        """What `work` gives, and the memory that it takes over that of the data."""
        tracemalloc.start()
        try:
            return work(), tracemalloc.get_traced_memory()[1] / numbers.nbytes
        finally:
            tracemalloc.stop()

    data, checking = peak(lambda: prepare(table, DataOptions(transform=transform)))
    found, making = peak(lambda: data.points)
    model = restore(data, found[:1].astype(float), labels, labels, np.arange(1))[0]
    (assignment, _), labelling = peak(lambda: predict(model, table))
    assert max(checking, labelling, making - (transform != "none")) < 0.4
    assert found.dtype == np.float32
    distances = np.linalg.norm(found[:99] - found[0], axis=1)
    np.testing.assert_allclose(assignment.distances[:99], distances, atol=1e-5)


def test_a_transform_of_a_small_table_keeps_double_precision():
    numbers = np.array([[1], [2], [4]], np.float32)
    data = prepare(Table.of_numbers(numbers), DataOptions(transform="standardize"))
    assert data.points[0, 0] == pytest.approx(-4 / 14**0.5, rel=1e-15)


def test_a_missing_value_matches_in_either_precision_and_a_word_matches_no_number():
    numbers = np.array([[np.float32(-99.9), 0.1], [1, 0], [3, 2]])
    options = DataOptions(missing="drop", missing_values=["-99.9", "true", "false"])
    assert prepare(Table.of_numbers(numbers), options).points.tolist() == [[1, 0], [3, 2]]
