"""Short ways to read a file, as an upload does."""

import pytest

from jobs.data.prepare import prepare
from jobs.errors import Refusal
from jobs.settings import Settings
from jobs.specs.data import DataSpec, FileOptions
from service.tables import read_table

SETTINGS = Settings()


def read(body, settings=SETTINGS, **options):
    body = body.encode() if isinstance(body, str) else body
    return read_table(body, FileOptions(**options), settings)


def prepared(body, **options):
    dialect = {name: options.pop(name) for name in FileOptions.model_fields if name in options}
    return prepare(read(body, **dialect), DataSpec(**options))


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
        read(body, **options) if "settings" in options else prepared(body, **options)
    assert caught.value.code == code, caught.value.detail
    return caught.value.detail
