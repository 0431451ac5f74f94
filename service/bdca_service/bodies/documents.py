"""JSON bodies: bulky arrays go to NumPy, and the rest through a request model."""

import codecs
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import from_json, to_json

from bdca_jobs.settings import Settings
from bdca_service.bodies.numbers import read_numbers
from bdca_solver.arrays import Floats
from bdca_tabular.documents import Document
from bdca_tabular.messages import Invalid, TooLarge, shown

Model = TypeVar("Model", bound=BaseModel)

_BULKY_FIELD = rb'"(%b)"\s{0,256}:\s{0,256}\['
_ROWS_OF_INIT = re.compile(_BULKY_FIELD % b"init" + rb"\s{0,256}\[\s{0,256}[-\d]")
_BYTES_PER_VALUE = 16
_FAULTS_SHOWN = 3


@dataclass(frozen=True, slots=True)
class Fields:
    """A JSON object, with its bulky arrays apart from its other fields."""

    options: Document
    arrays: dict[str, Floats]


def read_object(text: bytes, bulky: Collection[str], settings: Settings) -> Fields:
    """Parse a JSON object, in which the fields named in `bulky` may be arrays of any size."""
    try:
        return _read_object(text, bulky, settings)
    except TooLarge as refusal:
        if refusal.code != "options_too_large" or not _ROWS_OF_INIT.search(text):
            raise
        # A job's own centroids must not be too many to start the next job from.
        fields = _read_object(text, [*bulky, "init"], settings)
        centres = fields.arrays.pop("init", None)
        if centres is None or centres.size > settings.max_centroid_values:
            raise
        return Fields(fields.options | {"init": centres.tolist()}, fields.arrays)


def _read_object(text: bytes, bulky: Collection[str], settings: Settings) -> Fields:
    arrays: dict[str, Floats] = {}
    rest = bytearray()
    position = len(codecs.BOM_UTF8) if text.startswith(codecs.BOM_UTF8) else 0
    find = re.compile(_BULKY_FIELD % "|".join(bulky).encode()).search
    while bulky and (field := find(text, position, position + settings.max_options_bytes)):
        if (name := field[1].decode()) in arrays:
            raise Invalid("invalid_json", f"{name} is given twice")
        rest += text[position : field.end()] + b"]"
        arrays[name], position = read_numbers(text, field.end() - 1, name, settings)
    rest += text[position : position + settings.max_options_bytes + 1]
    options = parse_object(rest, settings.max_options_bytes)
    for name in bulky:
        if isinstance(options.get(name), list):
            array = options.pop(name)
            if name not in arrays:  # Its name was spelled with escapes.
                arrays[name], _ = read_numbers(to_json(array), 0, name, settings)
        else:
            arrays.pop(name, None)
    return Fields(options, arrays)


def parse_object(text: bytes | bytearray, max_bytes: int) -> Document:
    # Each value becomes a Python object in one step, however few bytes spell it.
    max_values = max_bytes // _BYTES_PER_VALUE
    if len(text) > max_bytes or sum(map(text.count, (b",", b"[", b"{"))) > max_values:
        raise TooLarge(
            "options_too_large",
            f"apart from points, weights and init, a request may hold {max_bytes:,} bytes "
            f"and {max_values:,} values",
        )
    try:
        parsed = from_json(text)
    except ValueError as error:
        # The parser's position is left out: it does not count the arrays that were lifted.
        reason = str(error).partition(" at line")[0]
        raise Invalid("invalid_json", f"the body is not valid JSON: {reason}") from None
    if not isinstance(parsed, dict):
        raise Invalid("invalid_json", "the body must be a JSON object")
    return parsed


def validate(model: type[Model], fields: Document) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise unfit(error.errors(include_url=False)) from None


def unfit(faults: Sequence[Mapping[str, Any]]) -> Invalid:
    """The refusal for pydantic's list of faults: each field's name, and what is wrong with it."""
    by_field: dict[str, str] = {}
    for fault in faults[: 2 * _FAULTS_SHOWN]:
        by_field.setdefault(_path(fault["loc"]), _reason(fault))
    sentences = [f"{field}: {reason}" if field else reason for field, reason in by_field.items()]
    return Invalid("invalid_option", "; ".join(sentences[:_FAULTS_SHOWN]))


def _path(location: Sequence[int | str]) -> str:
    """`params.mu` or `init[2][0]`, without the labels that pydantic gives to a union's members."""
    steps = [
        f"[{step}]" if isinstance(step, int) else f".{step[:60]}"
        for step in location
        if isinstance(step, int) or (step.isidentifier() and step not in ("int", "float", "str"))
    ]
    return "".join(steps).removeprefix(".")


def _reason(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    reason = fault["msg"][0].lower() + fault["msg"][1:]
    given = fault.get("input")
    return f"{reason}, not {shown(given)}" if isinstance(given, str | int | float) else str(reason)
