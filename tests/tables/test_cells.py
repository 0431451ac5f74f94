"""What a cell may hold besides a bare number: money, percent, a vector, or a word for a gap."""

import json

import numpy as np
import pandas as pd
import pytest

from bdca_tabular.readers.text import encoding
from tests.tables.reading import points, prepared, read, refusal, warnings

V = [[1, 0, 0.1], [0, 1, 0.1], [0.9, 0.1, 0], [0.1, 0.9, 0]]
RECORDS = [{"index": at, "embedding": vector} for at, vector in enumerate(V)]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *((cell, 12.5) for cell in ("$12.50", "12.5%", "12.5 %", "€ 12.5", "12.50 kr.", "１２.５")),
        *((cell, 1234) for cell in ("$1,234", "US$1,234.00", "CHF 1'234", "1 234 EUR", "¥1234")),
        *(
            (cell, -10.5)
            for cell in ("(10.5)", "10.5-", "-$10.50", "$-10.5", "($10.50)", "$ (10.5)")
        ),
        ("(10.5%)", -10.5),
        ("1.234,50 €", 1234.5),
        ("R$ 1.234,50", 1234.5),
    ],
)
def test_money_and_percent_are_the_numbers_shown(cell, value):
    table = read(f"shop;x\na;{cell}\nb;7\n")
    assert table.numbers.tolist() == [[value], [7]]


@pytest.mark.parametrize(
    "cell",
    ["EUR001", "A12", "65+", "12.-", "5 kg", "%5", "$5%", "(5", "--5", "10²", "Rs.500", "1-2"],
)
def test_what_only_resembles_money_is_not_a_number(cell):
    assert cell in refusal(f"shop;x\na;5\nb;{cell}\nc;7\n", "missing_value")


def test_money_keeps_its_spelling_and_mixed_currencies_are_pointed_out():
    text = "shop,x\na,$12.50\nb,€7.00\n"
    assert list(read(text).cells(1)) == ["$12.50", "€7.00"]
    assert "'x' mixes $ and €" in warnings(text)["units_mixed"]
    assert "mixes % and plain" in warnings("shop,x\na,12%\nb,0.14\n")["units_mixed"]
    assert not read("x,y\n$1.50,12%\n7,0\n").notices


def test_missing_values_may_be_most_of_a_column():
    text = "a,b,c\nvoid,void,void\n1,void,-9999.0\n2,void,4\n3,7,5\n"
    assert points(text, missing_values=["void", -9999], missing="drop") == [[3, 7, 5]]


def frame(cell=list):
    return pd.DataFrame({"name": list("abcd"), "embedding": [cell(vector) for vector in V]})


VECTOR_FILES = {
    **{
        f"{kind} with {sep!r}, {columns}, index {index}": frame(cell)[columns].to_csv(
            sep=sep, index=index
        )
        for kind, cell in {"lists": list, "arrays": np.array, "tuples": tuple}.items()
        for sep in ",\t"
        for index in (True, False)
        for columns in (["embedding"], ["name", "embedding"])
    },
    "numpy's numbers": frame(lambda vector: list(np.array(vector))).to_csv(),
    "postgresql": frame().to_csv().replace("[", "{").replace("]", "}"),
    "no brackets": frame(lambda vector: " ".join(map(str, np.array(vector)))).to_csv(),
    "bare commas": frame(lambda vector: ",".join(map(str, vector))).to_csv(sep="\t", index=False),
    "no quotes": frame().to_csv().replace('"', ""),
    "no header": frame().to_csv(index=False, header=False),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "wrapper": json.dumps({"object": "list", "data": RECORDS, "usage": {"tokens": 8}}),
    "search hits": json.dumps({"hits": {"hits": [{"score": 1.5, "_source": r} for r in RECORDS]}}),
    "columns": json.dumps({"meta": [{}] * 4, "embedding": V}),
    "pandas": frame().to_json(),
    "strings": frame(str).to_json(orient="records"),
    "word2vec": "4 3\n" + "".join(f"{at} {x} {y} {z} \n" for at, (x, y, z) in enumerate(V)),
    "glove": "".join(f"{w} {x} {y} {z}\n" for w, (x, y, z) in zip('a",#', V, strict=True)),
}


@pytest.mark.parametrize("name", VECTOR_FILES)
def test_vectors_are_clustered_alone(name):
    assert points(VECTOR_FILES[name]) == V


def test_long_arrays_that_numpy_printed_over_many_lines():
    vectors = np.random.default_rng(0).normal(size=(5, 1001)).round(4)
    assert points(pd.DataFrame({"v": list(vectors[:, :768])}).to_csv()) == vectors[:, :768].tolist()
    assert "in short" in refusal(pd.DataFrame({"v": list(vectors)}).to_csv(), "ragged_row")


@pytest.mark.parametrize("odd", [[0.5, 1], [], [1, 2, 3, 4]])
def test_a_vector_of_the_wrong_length_is_refused_if_it_is_used(odd):
    table = pd.DataFrame({"x": [5, 2, 9, 4], "v": [odd, *V[1:]]})
    for text, row in (table.to_csv(), 2), (table.to_json(orient="records"), 1):
        assert f"row {row}, column 'v' has {len(odd)}" in refusal(
            text, "ragged_row", missing="drop"
        )
        assert points(text, columns=["x"]) == [[5], [2], [9], [4]]


@pytest.mark.parametrize("gap", [None, [0.5, None, 1], "failed"])
def test_a_missing_vector_is_a_gap(gap):
    text = json.dumps([{"v": vector} for vector in (gap, *V)])
    assert "row 1" in refusal(text, "missing_value")
    assert points(text, missing="drop") == V


@pytest.mark.parametrize(
    "cells",
    [[[1, 2], [3], [4, 5, 6]], ["[1]"] * 3, ["(0, 5]"] * 3, ["555 12 34 56"] * 3, [["a", "b"]] * 3],
)
def test_other_lists_are_text(cells):
    assert points(pd.DataFrame({"x": [5, 2, 9], "tags": cells}).to_csv()) == [[5], [2], [9]]


def test_one_list_among_remarks_does_not_displace_the_numbers():
    assert points('x,remark\n5,\n2,"[1, 2]"\n9,\n') == [[5], [2], [9]]
    assert points('x,place\n5,"(40.7, -73.9)"\n2,"(40.8, -74)"\n') == [[5], [2]]


def test_money_with_three_decimals_may_be_thousands():
    text = "n,p\nA,1.200 €\nB,900 €\n"
    assert "`decimal`" in warnings(text)["decimal_assumed"]
    assert points(text, decimal=",") == [[1200], [900]]


def test_intervals_can_name_columns():
    assert prepared("n\t[0, 5]\t[5, 9]\na\t5\t2\nb\t3\t4\n").columns == ["[0, 5]", "[5, 9]"]


def test_late_rows_can_change_how_every_column_is_stored(monkeypatch):
    monkeypatch.setattr(encoding, "_CHUNK_BYTES", 100)
    table = read("n;code;late;x\n" + "1;1.10;;1,250\n" * 40 + "0.1;V58;[1, 2];0.5\n" * 41)
    assert [column.kind for column in table.columns] == ["number", "text", "vector", "number"]
    assert table.numbers[[0, -1]].tolist() == [[1, 1250], [0.1, 0.5]]
    assert next(table.cells(1)) == "1.10"
