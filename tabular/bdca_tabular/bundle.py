"""The form in which tables, models and results are stored and passed between processes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

Document = dict[str, Any]
"""A JSON object. NumPy values and dataclasses are stored as JSON; NaN and infinity, as null."""
Arrays = Mapping[str, NDArray[Any]]
"""Named arrays of any dtype but `object`. They come back from the store read-only."""


@dataclass(frozen=True, slots=True)
class Bundle:
    """A document and the arrays that go with it: a data set, a part's output, or a result."""

    document: Document
    arrays: Arrays = field(default_factory=dict)
