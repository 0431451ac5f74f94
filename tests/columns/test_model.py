"""A model as a document, the rows that it labels, and warm starts from it."""

import copy
import json

import numpy as np
import pytest

from bdca_tabular.messages import Invalid
from bdca_tabular.model import Model, model_of_job, model_to_arrays, predict
from bdca_tabular.options import PredictOptions
from bdca_tabular.points.start import order_like
from bdca_tabular.readers import read_table
from bdca_tabular.schema.column import Column
from bdca_tabular.table import Table
from tests.columns.fitting import fit
from tests.tables.reading import LIMITS, prepared, read

CUSTOMERS = """id,age,plan,active,spend
7,20,free,false,10
9,22,free,false,-9999
14,60,gold,true,90
30,62,gold,true,110
"""
OPTIONS = {
    "columns": ["age", "plan", "active", "spend"],
    "transform": "standardize",
    "missing": "mean",
    "missing_values": ["-9999"],
    "id_column": 0,
}


@pytest.fixture(scope="module")
def document():
    return json.loads(json.dumps(fit(CUSTOMERS, **OPTIONS)[0].to_document()))


def labelled(model, table, **options):
    assignment, warnings = predict(
        model, read(table) if isinstance(table, str) else table, PredictOptions(**options)
    )
    return assignment.labels.tolist(), [warning.code for warning in warnings]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CUSTOMERS, OPTIONS),
        ("Y,X\n60,10\n60,14\n63,10\n63,14", {"transform": "lonlat"}),
        ("1,0\n5,1\n0,1\n1,9", {"transform": "unit_length"}),
        ("0,5,1\n9,7,1\n1,5,2", {"columns": [1, 0]}),
    ],
)
def test_a_model_gives_the_same_bits_from_its_document_and_from_its_arrays(text, options):
    model, assignment = fit(text, **options)
    request = {"transform": options.get("transform", "none")}
    expected = predict(model, read(text))[0]
    assert expected.labels.tolist() == assignment.labels.tolist()
    for again in (
        Model.from_document(json.loads(json.dumps(model.to_document()))),
        model_of_job(request, {}, model_to_arrays(model), {}),
    ):
        assert again.to_document() == model.to_document()
        assert predict(again, read(text))[0].distances.tolist() == expected.distances.tolist()


def test_encoding_and_imputation_carry_over_to_columns_in_any_order(document):
    model = Model.from_document(document)
    assert (model.id_column, model.means[-1]) == ("id", pytest.approx(70))
    new = "SPEND,note,active,plan,age\n-9999,x,TRUE,gold,61\n70,x,true,gold,61\n9,y,false,new,21"
    assignment, warnings = predict(model, read(new))
    assert assignment.labels.tolist() == [1, 1, 0]
    assert assignment.distances[0] == pytest.approx(assignment.distances[1])
    assert [warning.code for warning in warnings] == ["unseen_category", "values_imputed"]
    assert "'new' in row 4" in warnings[0].detail
    assert labelled(model, Table.of_numbers(model.centroids)) == ([0, 1], [])
    assert labelled(model, "61,gold,true,99\n20,free,false,5") == ([1, 0], [])


@pytest.mark.parametrize("cell", ["", "n/a", "unknown"])
def test_one_row_with_a_gap_is_treated_as_it_is_beside_others(cell):
    model, _ = fit("a,b\n0,0\n9,8\n9,9")
    row = read(f"a,b\n9,{cell}", header=True)
    assert labelled(model, row, missing="drop") == ([-1], ["rows_dropped"])
    assert labelled(model, row, missing="mean") == ([1], ["values_imputed"])
    with pytest.raises(Invalid, match=r"(?i)column 'b'"):
        predict(model, row)


@pytest.mark.parametrize(
    ("text", "options", "new"),
    [
        ("n,400.5,410.5\nA,.1,.2\nB,.5,.6\nC,.1,.3", {}, "410.5,400.5\n.6,.5"),
        ("10,20\n0,0\n9,9", {"header": True}, "10,20\n9,8"),
        ("10,20\n0,0\n9,9", {"header": True}, "9,8"),
        ("a:b\n0:0\n9:9", {"delimiter": ":"}, "a:b\n9:8"),
        ("a:b\n0:0\n9:9", {"delimiter": ":"}, '[{"a": 9, "b": 8}]'),
        ("рост\n0\n9".encode("cp1251"), {"encoding": "cp1251"}, "рост\n8".encode("cp1251")),
        ("рост\n0\n9".encode("cp1251"), {"encoding": "cp1251"}, "рост\n8"),
        ("1,2\na,b\n0,0\n9,9\n5,5", {"skip_rows": 1, "skip_footer": 1}, "3,4\na,b\n9,8"),
        ("1,2\na,b\n0,0\n9,9\n5,5", {"skip_rows": 1, "skip_footer": 1}, "a,b\n9,8"),
        ('{"p": [0, 0], "q": [9, 9]}', {"orient": "rows"}, '{"r": [9, 8]}'),
    ],
)
def test_a_new_file_inherits_the_jobs_options_only_where_they_fit(text, options, new):
    model = Model.from_document(fit(read(text, **options))[0].to_document())
    body = new.encode() if isinstance(new, str) else new
    table = read_table(body, model.reading, LIMITS, model.precedent)
    assert (labelled(model, table), table.notices) == (([1], []), [])


def test_a_category_that_spells_a_number_is_known_on_its_own():
    model, _ = fit("a,v\n1,old\n1,old\n1,old\n1,2.50", columns=["a", "v"])
    assert labelled(model, "a,v\n1,2.50") == ([1], [])


def test_a_vector_column_and_a_bare_matrix_stand_for_each_other():
    def vectors(name, rows):
        return Table([Column(name, "vector")], np.empty((len(rows), 0)), True, vectors={0: rows})

    rows = np.array([[1.0, 0, 0], [0, 1, 1]])
    of_vectors, of_matrix = fit(vectors("v", rows))[0], fit(Table.of_numbers(rows))[0]
    assert labelled(of_vectors, Table.of_numbers(rows)) == ([0, 1], [])
    for model in of_vectors, of_matrix:
        assert labelled(model, vectors("w", rows)) == ([0, 1], ["columns_assumed"])
    with pytest.raises(Invalid, match="2 values in each row"):
        predict(of_vectors, vectors("v", rows[:, :2]))


def test_a_job_of_format_1_keeps_the_axes_that_it_had():
    text = "startlat,startlng\n60,10\n63,14"
    centres = prepared("lon,lat\n60,10\n63,14", transform="lonlat").points
    model = model_of_job(
        {"transform": "lonlat", "missing": "refuse"},
        {"columns": ["startlat", "startlng"]},
        {"centres": centres, "mean": np.empty(0), "scale": np.empty(0)},
        read(text).to_bundle().document,
    )
    model = Model.from_document(model.to_document())
    np.testing.assert_allclose(model.centroids, [[60, 10], [63, 14]])
    assert predict(model, read(text))[0].distances.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["format"], 2, "format 1, not '2'"),
        (["format"], True, "format 1"),
        (["centroids"], [], "centroids"),
        (["centroids", 0], [1.0], "5 values"),
        (["centroids", 0, 0], 33.0, "not the same points"),
        (["means", 0], float("nan"), "finite"),
        (["means", 0], 1e300, "overflow"),
        (["means"], None, "needs means"),
        (["transform", "scale", 0], 0, "positive"),
        (["transform", "name"], "none", "has no mean"),
        (["columns", 0, "name"], "spend", "more than once"),
        (["columns", 0], {"name": "v", "encoding": "vector", "length": 10**12}, "values"),
        (["columns", 1, "categories"], None, "categories"),
        (["code"], "import os", "unknown field"),
    ],
)
def test_a_faulty_document_is_refused_with_its_fault(document, path, value, words):
    part = faulty = copy.deepcopy(document)
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    with pytest.raises(Invalid, match=words) as caught:
        Model.from_document(faulty)
    assert caught.value.code == "invalid_model"


def test_a_warm_start_matches_names_while_categories_come_and_go():
    data = prepared("plan,Age\ngold,1\nnew,2", columns=["plan", "Age"])
    names = ["age", "plan=free", "plan=gold"]
    assert data.start([[30, 0.25, 0.75]], names).tolist() == [[0.75, 0, 30]]
    for other in ["age", "height", "plan=gold"], ["height", "plan=a", "plan=b"]:
        with pytest.raises(Invalid, match="'height'"):
            data.start([[1, 2, 3]], other)
    assert prepared("5,6\n7,8").start([[1, 2]], ["b", "a"]).tolist() == [[1, 2]]


def test_a_warm_start_in_other_units_is_pointed_out():
    shares = [[0.15, 30], [0.7, 50]]
    assert prepared("rate,age\n0.14,31\n0.75,52").unlike_model(shares, None) == []
    (notice,) = prepared("rate,age\n14%,31\n75%,52\n60%,40").unlike_model(shares, None)
    assert (notice.code, "'rate'" in notice.detail, "'age'" in notice.detail) == (
        "scale_changed",
        True,
        False,
    )


def test_clusters_keep_the_numbers_of_the_centres_that_they_started_from():
    start, centres = np.array([[0.0], [10], [11], [50]]), np.array([[49.0], [30], [1], [10.2]])
    assert centres[order_like(start, centres)].ravel().tolist() == [1, 10.2, 30, 49]
