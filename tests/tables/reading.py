"""Short ways to read a file, as an upload does."""

import pytest

from bdca_tabular.limits import TableLimits
from bdca_tabular.messages import Refusal
from bdca_tabular.options import DataOptions, FileOptions
from bdca_tabular.points.prepare import prepare
from bdca_tabular.readers import read_table

LIMITS = TableLimits()


def read(body, limits=LIMITS, **options):
    body = body.encode() if isinstance(body, str) else body
    return read_table(body, FileOptions(**options), limits)


def prepared(body, **options):
    dialect = {name: options.pop(name) for name in FileOptions.model_fields if name in options}
    return prepare(read(body, **dialect), DataOptions(**options))


def points(body, **options):
    return prepared(body, **options).points.tolist()


def warnings(body, **options):
    """The details of each code, joined."""
    found = {}
    for warning in prepared(body, **options).warnings:
        found[warning.code] = found.get(warning.code, "") + warning.detail
    return found


def refusal(body, code, **options):
    with pytest.raises(Refusal) as caught:
        read(body, **options) if "limits" in options else prepared(body, **options)
    assert caught.value.code == code, caught.value.detail
    return caught.value.detail
