"""Telling a file's format from its content."""

import io

import numpy as np

from jobs.data.table import Column, Table, default_name
from jobs.errors import Invalid
from jobs.settings import Settings
from jobs.specs.data import FileOptions
from service.tables import npy
from service.tables.limits import check_shape


def read_table(body: bytes | bytearray, options: FileOptions, settings: Settings) -> Table:
    if body.startswith(npy.MAGIC):
        return npy.read_npy(body, settings)
    try:
        names = body[: body.find(b"\n")].decode().strip().split(",")
        header = any(name[:1].isalpha() for name in names)
        numbers = np.loadtxt(io.BytesIO(body), delimiter=",", ndmin=2, skiprows=int(header))
    except ValueError as error:
        raise Invalid("unreadable_file", str(error)) from None
    check_shape(*numbers.shape, settings)
    names = names if header else [default_name(at) for at in range(len(names))]
    return Table([Column(name) for name in names], numbers, has_header=header)
