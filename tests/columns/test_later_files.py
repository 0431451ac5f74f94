"""A file that is scored by a model: its own evidence first, then the model's schema."""

import csv
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

from bdca_tabular.model import Model, predict
from bdca_tabular.readers import read_table
from bdca_tabular.table import Table
from tests.columns.fitting import fit
from tests.tables.reading import LIMITS, prepared, read

NAMES = ["Customer name", "Total spend", "visits", "bounce"]


def score(model, body):
    """The distances and the warnings, by a model that has been through its document."""
    model = Model.from_document(json.loads(json.dumps(model.to_document())))
    body = body.encode() if isinstance(body, str) else body
    table = read_table(body, model.reading, LIMITS, model.precedent)
    assignment, warnings = predict(model, table)
    return assignment, {one.code: one.detail for one in [*table.notices, *warnings]}


def as_released(model):
    """Without what models of the formats 1 and 2 did not keep."""
    document = model.to_document()
    table = {name: document["table"][name] for name in ("columns", "has_header")}
    return Model.from_document(document | {"table": table, "magnitudes": None})


def text_form(delimiter, decimal=".", group="", encoding="utf-8", top=""):
    def write(rows):
        signs = str.maketrans({".": decimal, ",": group})
        cells = [
            [name, *(cell.translate(signs) for cell in (f"{spend:,.2f}", f"{n:,}", f"{share:.1%}"))]
            for name, spend, n, share in rows
        ]
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows([NAMES, *cells])
        return (top + text.getvalue()).encode(encoding)

    return write


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in NAMES, *rows:
        book.active.append(row)
    for cell in book.active["D"][1:]:
        cell.number_format = "0.0%"
    book.save(file)
    return file.getvalue()


def json_lines(rows):
    shown = ([*row[:3], f"{row[3]:.1%}"] for row in rows)
    return "\n".join(json.dumps(dict(zip(NAMES, row, strict=True))) for row in shown).encode()


def parquet(rows):
    return pd.DataFrame([[*row[:3], f"{row[3]:.1%}"] for row in rows], columns=NAMES).to_parquet()


FORMS = [
    text_form(","),
    text_form(",", group=",", encoding="utf-8-sig"),
    text_form(",", ",", "."),
    text_form(";", ",", ".", "cp1252"),
    text_form(";", ".", "'", top="Customers of 2024\n\n"),
    text_form("\t", ",", " ", "utf-16"),
    text_form("|"),
    text_form(" "),
    workbook,
    json_lines,
    parquet,
]


@pytest.mark.parametrize("seed", range(len(FORMS)))
def test_a_table_fitted_in_one_form_gets_the_same_labels_in_every_other(seed):
    random = np.random.default_rng(seed)
    sizes = random.choice([1, 3, 9], 30) * random.uniform(0.8, 1.2, (3, 30))
    rows = [
        [f"Señor {at}", round(spend * 700, 2), int(visits * 400), round(share / 12, 3)]
        for at, (spend, visits, share) in enumerate(sizes.T.tolist())
    ]
    model, fitted = fit(read(FORMS[seed](rows)), k=3, transform="standardize")
    assert model.columns == NAMES[1:]
    for write in FORMS:
        count = random.choice([1, 5, 30])
        assignment, warnings = score(model, write(rows[:count]))
        assert assignment.labels.tolist() == fitted.labels[:count].tolist()
        assert assignment.distances == pytest.approx(fitted.distances[:count])
        assert warnings.keys() <= {"encoding_assumed", "rows_skipped"}


@pytest.mark.parametrize("release", [False, True])
@pytest.mark.parametrize(
    ("name", "options", "distances"),
    [
        ("percent-scale.xlsx", {}, [0.010, 0.011, 0.028]),
        ("decimal-forced.csv", {"decimal": ","}, [0.375, 0.375, 0.833]),
        ("decimal-not-kept.csv", {}, [183.05, 383.05]),
    ],
)
def test_a_later_file_is_spelled_otherwise(data_dir, name, options, distances, release):
    path = data_dir / "cases" / name
    model, _ = fit(read(path.read_bytes(), **options))
    assignment, warnings = score(
        as_released(model) if release else model, path.with_suffix(".new.csv").read_bytes()
    )
    assert assignment.distances == pytest.approx(distances, abs=5e-4)
    assert warnings.keys() == ({"units_assumed"} if release and "percent" in name else set())


@pytest.mark.parametrize(
    ("fitted", "options", "later", "value", "codes"),
    [
        ("n;x\na;2,5\nb;3,5", {}, "n;x\nc;2,375", 2.375, []),
        ("n;x\na;2,5\nb;3,5", {}, "n;x\nc;2.5", 2.5, []),
        ("n;x\na;2,5\nb;3,5", {}, "n;x\nc;2.375", 2375, ["scale_changed"]),
        ("n,x\na,2.5\nb,3.5", {}, "n;x\nc;2,375", 2.375, []),
        ("n,x\na,2500.5\nb,3500", {}, "n;x\nc;2.375", 2375, []),
        ("n,x\na,2.500\nb,3.500", {"decimal": ","}, "n,x\nc,2.375", 2375, []),
        ("2,5\n3,5", {"decimal": ","}, "2,75", 2.75, []),
        ("n,x\na,0.12\nb,0.3", {}, "n,x\nc,0.2%", 0.002, ["units_assumed", "scale_changed"]),
        ("n,x\na,12\nb,30", {}, "n,x\nc,14%", 14, ["units_assumed"]),
        ("n,x\na,12%\nb,30%", {}, "n,x\nc,0.14", 0.14, ["scale_changed"]),
        ("n,x\na,$12\nb,$30", {}, "n,x\nc,€14", 14, ["units_mixed"]),
        ("n,x\na,$12\nb,$30", {}, "n,x\nc,14", 14, []),
        ("n,x\na,12\nb,30", {}, "n,x\nc,14.5 p", 14.5, ["footnotes_ignored"]),
    ],
)
def test_what_a_later_number_means(fitted, options, later, value, codes):
    model, _ = fit(read(fitted, **options), k=1)
    assignment, warnings = score(model, later)
    assert assignment.distances[0] == pytest.approx(abs(value - model.centroids[0, 0]))
    assert list(warnings) == codes


@pytest.mark.parametrize("rows", [5, 500])
def test_a_column_of_another_size_is_named_and_fresh_rows_get_no_warning(rows):
    random = np.random.default_rng(rows)

    def draw(count):
        kinds = (
            random.normal(50, 9, count),
            random.lognormal(3, 1.2, count),
            random.normal(0, 1, count),
        )
        return np.column_stack([*kinds, random.poisson(2, count), random.random(count)])

    def details(values):
        return {one.code: one.detail for one in predict(model, Table.of_numbers(values))[1]}

    model, _ = fit(Table.of_numbers(draw(2000)))
    assert sum(bool(details(draw(rows))) for _ in range(200)) <= 1
    for column in range(5):
        for factor in 0.001, 0.01, 100, 1000:
            found = details(draw(rows) * np.where(np.arange(5) == column, factor, 1))
            assert found.keys() <= {"scale_changed", "drift"}
            detail = found["scale_changed"]
            assert detail.count("'x") == 1
            assert f"'x{column}'" in detail


def test_a_warm_start_knows_a_category_in_another_spelling():
    model, _ = fit("area,x\nWest,1\nEast,9\n", columns=["area", "x"])
    later = prepared("area,x\nWEST,2\neast,8\n", columns=["area", "x"])
    assert later.columns == ["area=WEST", "area=east", "x"]
    assert later.start(model.centroids, model.columns).tolist() == [[1, 0, 1], [0, 1, 9]]
