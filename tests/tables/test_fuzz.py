"""Seeded random input for the parsing that is our own."""

import csv
import io
import json
import random
import re

import numpy as np
import pytest

from tabular.bundle import Bundle
from tabular.errors import Invalid, TooLarge
from tabular.readers import encoding
from tabular.readers.cells import Cells
from tabular.readers.delimiters import split_lines
from tabular.readers.plain_numbers import read_plain_numbers
from tabular.readers.spelling import Style, parse, style_of
from tabular.readers.splitting import split_regular
from tabular.table import Table
from tests.api.calls import npy
from tests.tables.reading import prepared, read
from tests.tables.test_dialects import SAME_TABLE

PIECES = [
    *(bytes([code]) for code in b',,;;\t |\n\n\r""\'#.-+e0129x[]{}:\0\x1f\xff'),
    *(word.encode() for word in ("1,234", "1.234", "n/a", "Total", "1e999", "é", "\xa0", "²")),
    b"\xef\xbb\xbf",
    b"sep=",
]
SEEDS = [
    *(body.encode() if isinstance(body, str) else body for body in SAME_TABLE.values()),
    b"",
    b"1\n2\n3\n",
    b"0,1,2\n3,4,5\n",
    b"x\n1,5\n2,5\n",
    b'[{"x": 1, "y": [2]}, {"x": 3.5, "y": null}]',
    b'{"x": {"0": 1}, "y": {"0": 2}}',
    b'{"columns": ["x"], "data": [[1], [2]]}',
    b"[1, 2]\n[3, 4]\n",
    npy(np.ones((2, 2))),
    npy(np.ones(2, [("x", "f4"), ("y", "i2")])),
]
OPTIONS = [{}] * 8 + [
    {"header": True},
    {"header": False},
    {"decimal": ","},
    {"delimiter": " "},
    {"delimiter": "."},
    {"encoding": "utf-16"},
]


def damaged(chance):
    body = bytearray(chance.choice(SEEDS))
    for _ in range(chance.randint(1, 6)):
        at = chance.randint(0, len(body))
        body[at : at + chance.choice([0, 0, 1, 3, 20])] = b"".join(
            chance.choices(PIECES, k=chance.randint(0, 3))
        )
    return bytes(body)


def check_damaged(chance):
    body, options = damaged(chance), chance.choice(OPTIONS)
    try:
        bundle = read(body, **options).to_bundle()
        ready = prepared(body, missing="drop", **options)
    except (Invalid, TooLarge):
        return False
    table = Table.from_bundle(Bundle(json.loads(json.dumps(bundle.document)), bundle.arrays))
    assert np.isfinite(ready.points).all(), body
    assert all(len(list(table.cells(at))) == table.rows for at in range(len(table.names))), body
    return True


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:.*created on Python 2")
def test_a_damaged_file_is_read_or_refused():
    chance = random.Random(0)
    assert 200 < sum(check_damaged(chance) for _ in range(1500)) < 1300


def test_the_quick_split_agrees_with_the_csv_module():
    chance, compared = random.Random(1), 0
    cells = [
        "1",
        "a b",
        "",
        " 2 ",
        '"x"',
        '"x,y"',
        '"a""b"',
        '""',
        '"',
        'a"b',
        '"a"b',
        '"a\nb"',
        "\t",
    ]
    for _ in range(5000):
        delimiter, width = chance.choice(",\t "), chance.randint(1, 3)
        counts = chance.choices([width] * 6 + [0, width + 1], k=chance.randint(1, 3))
        text = "".join(delimiter.join(chance.choices(cells, k=count)) + "\n" for count in counts)
        if split := split_regular(text.encode(), delimiter, width):
            lines = text.removesuffix(split.rest.decode()).splitlines(keepends=True)
            reader = split_lines(lines, delimiter)
            rows, ends = zip(*((row, reader.line_num) for row in reader), strict=True)
            rows = [[cell.strip(" \t") for cell in row] for row in rows]
            assert split.lines.tolist() == [0, *ends], text
            assert split.filled.tolist() == [any(row) for row in rows], text
            assert not any(any(row[width:]) for row in rows), text
            assert split.cells.text == Cells.of(c for r in rows if any(r) for c in r[:width]).text
            compared += 1
    assert compared > 500


@pytest.mark.parametrize("alphabet", ["0123456789-", "0123456789" * 2 + "-+.,.,e x"])
def test_cells_are_read_as_python_reads_them(alphabet):
    chance, numbers = random.Random(2), 0
    for _ in range(1500):
        cells = ["".join(chance.choices(alphabet, k=chance.randint(1, 7))).strip() for _ in "ab"]
        for cell, value, style in zip(cells, *parse(Cells.of(cells)), strict=True):
            try:
                expected = float(cell.replace(",", "."))
            except ValueError:
                assert style >= Style.MISSING or style_of(cell) == style, cell
                assert np.isnan(value) == (style >= Style.MISSING), cell
                continue
            numbers += 1
            assert value == expected or np.isinf(expected), cell
            either = bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell))
            assert (style in (Style.EITHER_POINT, Style.EITHER_COMMA)) == either, cell
            assert (style == Style.PADDED) == bool(re.fullmatch(r"-?0\d+", cell)), cell
    assert numbers > 1000


def test_plain_numbers_get_the_bits_and_styles_that_the_general_way_gives():
    chance, quick = random.Random(4), 0

    def number(mark):
        signs = chance.choices("0123456789", k=chance.randint(0, 16))
        for extra, likelihood in ((mark, 0.7), (".", 0.02), (",", 0.02), ("-", 0.02)):
            if chance.random() < likelihood:
                signs.insert(chance.randint(0, len(signs)), extra)
        return chance.choice(["", "-"]) + "".join(signs)

    for _ in range(2000):
        mark = chance.choice(".,")
        cells = [number(mark) for _ in range(chance.randint(1, 4))]
        quick += read_plain_numbers(Cells.of(cells), mark.encode()) is not None
        values, styles = parse(Cells.of(cells))
        general_values, general_styles = parse(Cells.of([*cells, "word"]))
        assert values.tobytes() == general_values[:-1].tobytes(), cells
        assert styles.tolist() == general_styles[:-1].tolist(), cells
    assert 1000 < quick < 1800


def test_a_random_table_comes_back_whole_wherever_the_chunks_end(monkeypatch):
    chance = random.Random(3)
    words = ["a", "é ü", 'say "hi"', "x,y;z", "two\nlines", "007a"]
    for _ in range(150):
        monkeypatch.setattr(encoding, "_CHUNK_BYTES", chance.randint(5, 400))
        delimiter, mark = chance.choice([(",", "."), (";", ","), ("\t", ","), ("|", ".")])
        names = chance.choices(words, k=chance.randint(1, 90))
        values = [[chance.gauss(0, 10.0 ** chance.randint(-8, 8)) for _ in "xy"] for _ in names]
        text = io.StringIO()
        quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
        writer.writerow(["name", "x", "y"])
        for name, row in zip(names, values, strict=True):
            writer.writerow([name, *(repr(value).replace(".", mark) for value in row)])
        table = read(text.getvalue().encode(chance.choice(["utf-8", "utf-16", "cp1252"])))
        assert (list(table.cells(0)), table.numbers.tolist()) == (names, values)
        assert table.lines[-1] == len(names) + 1 + names[:-1].count("two\nlines")
