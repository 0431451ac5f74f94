"""Real data, as files of one shard each."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import dask
import dask.array as da
import numpy as np

from benchmarks.clustering import data, wide_data

SHARDS = 16


def patches(down: int = 2, right: int = 2) -> np.ndarray | None:
    """2,520,000 × 16: Fashion-MNIST's images in squares of 4 × 4 pixels, from that corner on."""
    if (images := wide_data.fashion()) is None:
        return None
    cropped = images.reshape(-1, 28, 28)[:, down : down + 24, right : right + 24]
    return cropped.reshape(-1, 6, 4, 6, 4).transpose(0, 1, 3, 2, 4).reshape(-1, 16)


SETS: dict[str, Callable[[], np.ndarray | None]] = {
    "places": data.places,
    "patches": patches,
    "fashion": wide_data.fashion,
    "glosses": wide_data.glosses,
}


def write(pieces: Iterable[np.ndarray], folder: Path) -> list[Path]:
    folder.mkdir()
    paths = []
    for number, piece in enumerate(pieces):
        paths.append(folder / f"{number}.npy")
        np.save(paths[-1], piece)
    return paths


def as_dask_array(paths: list[Path]) -> da.Array:
    """The workers read the files."""
    heads = [np.load(path, mmap_mode="r") for path in paths]
    chunks = map(dask.delayed(np.load), paths)
    return da.concatenate(
        [da.from_delayed(c, head.shape, head.dtype) for c, head in zip(chunks, heads, strict=True)]
    )


def as_recipes(paths: list[Path]) -> list[Callable]:
    return [partial(_read, path) for path in paths]


def _read(path: Path) -> tuple[np.ndarray, None]:
    return np.load(path), None
