"""Telling a file's format from its content."""

import io

import numpy as np

from jobs.data.dataset import Column, Dataset, default_name
from jobs.data.errors import DataError
from service.tables import npy
from service.tables.options import Limits, ReadOptions


def read_table(body: bytes | bytearray, options: ReadOptions, limits: Limits) -> Dataset:
    if body.startswith(npy.MAGIC):
        return npy.read_npy(body, limits)
    try:
        names = body[: body.find(b"\n")].decode().strip().split(",")
        header = any(name[:1].isalpha() for name in names)
        numbers = np.loadtxt(io.BytesIO(body), delimiter=",", ndmin=2, skiprows=int(header))
    except ValueError as error:
        raise DataError("unreadable_file", str(error)) from None
    limits.check_shape(*numbers.shape)
    names = names if header else [default_name(at) for at in range(len(names))]
    return Dataset([Column(name) for name in names], numbers, has_header=header)
