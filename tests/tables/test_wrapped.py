"""Vectors and headers that JSON holds further inside than usual."""

import json

import pytest

from tests.tables.reading import points, prepared, warnings

VECTORS = [[1, 0, 0.1], [0, 1, 0.1], [0.9, 0.1, 0]]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda vector: [vector],
        lambda vector: {"inner": {"values": vector}},
        lambda vector: {"status": 200, "body": {"data": [{"index": 0, "embedding": vector}]}},
    ],
)
def test_a_vector_is_found_at_any_depth_of_a_record(wrap):
    records = [{"n": at * at, "answer": wrap(vector)} for at, vector in enumerate(VECTORS)]
    assert points("\n".join(map(json.dumps, records))) == VECTORS


def test_the_values_of_a_sparse_vector_are_no_vector():
    records = [{"e": one, "sparse": {"indices": [1, 5, 9], "values": one}} for one in VECTORS]
    assert prepared(json.dumps(records)).columns == ["e[0]", "e[1]", "e[2]"]


def test_a_first_row_of_months_is_kept_with_advice_that_makes_it_the_header():
    text = json.dumps([["store", 202301, 202302], ["A", 1, 0], ["B", 0, 6]])
    assert "`header=true`" in warnings(text)["header_assumed"]
    assert points(text, header=True) == [[1, 0], [0, 6]]
    assert "header_assumed" not in warnings(json.dumps([["A", 1, 0], ["B", 0, 6], ["C", 4, 4]]))
