"""Formats that are recognised and not read. Read as text, some would give a wrong table."""

import re

from bdca_tabular.messages import Invalid

_BINARY = [
    (re.compile(pattern, re.DOTALL), name)
    for pattern, name in (
        (rb"%PDF-", "a PDF"),
        (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP", "an image"),
        (rb"\x89HDF|MATLAB \d", "HDF5 or MATLAB data"),
        (rb"CDF[\x01\x02\x05]", "NetCDF data"),
        (rb"ARROW1|FEA1\0|\xff{4}..\0\0", "Arrow or Feather data"),
        (rb"Obj\x01", "Avro data"),
        (rb"ORC[\0-\x08\n\x0e-\x1f]", "ORC data"),
        (rb"SQLite format", "an SQLite database"),
        (rb".{8}DUCK[^ -~]", "a DuckDB database"),
        (rb"\x80[\x02-\x05]", "a pickle"),
        (rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]", "R data (RDS or RData)"),
        (rb"<stata_dta>|[qrs][\x01\x02]\x01\0", "Stata data"),
        (rb"\$FL[23]@", "SPSS data"),
        (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "SAS data"),
        (rb"\0\0\x27\x0a", "a shapefile"),
        (rb"SIMPLE  = ", "FITS data"),
        (rb'....\0{4}\{"|GGUF[\x01-\x08]', "a model's weights (safetensors or GGUF)"),
        (rb"\x1f\x8b", "compressed twice"),
        (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a", "compressed, but not by gzip"),
    )
]
_TEXT = [
    (re.compile(pattern, re.IGNORECASE), name)
    for pattern, name in (
        (rb"\s*<(\?xml|!doctype|!--|(html|table|svg|kml|gpx)\b)", "HTML or XML"),
        (rb"(\w+ *:.*\n)++\s*(NODE_COORD|EDGE_WEIGHT)_SECTION", "in TSPLIB format"),
        (
            rb"ply\s+format |(#.*\n)*+VERSION [\d.]+\s+FIELDS |# vtk DataFile",
            "PLY, PCD or VTK data",
        ),
        (rb"ncols\s+\d+\s+nrows\s", "an Esri ASCII grid"),
        (rb"(--.*\n|\s)*+(CREATE TABLE \S+ ?\(|INSERT INTO |BEGIN TRANSACTION;)", "an SQL script"),
        (rb"\{\\rtf", "an RTF document"),
        (rb"version https://git-lfs", "a Git LFS pointer, not the data that it points to"),
    )
]
_LONGEST_CAUSE = 200
_WORD2VEC_COUNTS = re.compile(rb"\d+ \d+\n")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


def refuse_binary_formats(start: bytes) -> None:
    for pattern, name in _BINARY:
        if pattern.match(start):
            raise unsupported(name)


def refuse_text_formats(start: bytes) -> None:
    """`start` is the beginning of the text, in UTF-8."""
    controls = len(_CONTROL.findall(start))
    if controls and _WORD2VEC_COUNTS.match(start):
        raise unsupported("in word2vec's binary format")
    if controls > len(start) / 50:
        raise unsupported("binary, or text in an `encoding` that has to be named")
    for pattern, name in _TEXT:
        if pattern.match(start):
            raise unsupported(name)


def unsupported(what: str) -> Invalid:
    return Invalid(
        "unsupported_format",
        f"The file is {what}. Send CSV, TSV, JSON, JSON Lines, NPY, Parquet, xlsx or dense "
        "ARFF; or a sparse matrix as NPZ, Matrix Market or LIBSVM.",
    )


def unsound(form: str, cause: object) -> Invalid:
    """The `cause` may be a library's error, which can quote any amount of the file."""
    return Invalid("unreadable_file", f"The {form} file cannot be read: {brief(cause)}.")


def brief(cause: object) -> str:
    return str(cause).partition("\n")[0][:_LONGEST_CAUSE].rstrip(".")


def damaged(what: str) -> Invalid:
    return Invalid(
        "unreadable_file", f"The file looks like {what}, but is damaged, cut short or encrypted."
    )
