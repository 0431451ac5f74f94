"""Options as a query string or a form gives them: text, typed by the request model's schema."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel
from pydantic_core import from_json

from bdca_tabular.documents import Document
from bdca_tabular.messages import Invalid, TooLarge, shown

SCHEMA_NAMES = {"params": "algorithm_params"}
"""Fields that the OpenAPI schema lists under another name in a query. Both names are accepted.

openapi-python-client has a variable named `params`, which a parameter of that name would replace.
"""

_FIELD_NAMES = {name: field for field, name in SCHEMA_NAMES.items()}
_LONGEST_TEXT = 1 << 16
"""As much as a URL can hold."""
_BOOLEANS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


class QueryOptions:
    """The fields of some models, as query parameters. A list is comma-separated, or JSON."""

    def __init__(self, *models: type[BaseModel]) -> None:
        self._fields: dict[str, Document] = {}
        self._required: set[str] = set()
        for model in models:
            schema = model.model_json_schema()
            self._fields |= schema["properties"]
            self._required.update(schema.get("required", ()))

    def __contains__(self, name: str) -> bool:
        return _FIELD_NAMES.get(name, name) in self._fields

    def read(self, pairs: Iterable[tuple[str, str]]) -> Document:
        """Text that does not convert is passed on, so that validation names the fault."""
        options: Document = {}
        for given_name, text in pairs:
            name = _FIELD_NAMES.get(given_name, given_name)
            if len(text) > _LONGEST_TEXT:
                raise TooLarge(
                    "options_too_large", f"{shown(name)} is too long; send it in an options part"
                )
            value = _convert(text, self._fields.get(name, {}))
            if name not in options:
                options[name] = value
            elif isinstance(value, list) and isinstance(options[name], list):
                options[name] += value
            else:
                raise Invalid("invalid_option", f"{shown(name)} is given twice")
        return options

    def openapi(self) -> list[Document]:
        parameters = []
        for name, field in self._fields.items():
            forms = list(_forms(field))
            plain = len(forms) == 1 and forms[0].get("type", "object") not in ("array", "object")
            parameters.append(
                {
                    "name": SCHEMA_NAMES.get(name, name),
                    "in": "query",
                    "required": name in self._required,
                    "description": field.get("description", ""),
                    "schema": forms[0] if plain else {"type": "string"},
                }
            )
        return parameters


def _forms(schema: Document) -> Iterator[Document]:
    """The alternatives that a schema allows, but for null."""
    if members := schema.get("anyOf") or schema.get("oneOf"):
        for member in members:
            yield from _forms(member)
    elif schema.get("type") != "null":
        yield schema


def _convert(text: str, schema: Document) -> Any:
    forms = {form.get("type", "object"): form for form in _forms(schema)}
    with contextlib.suppress(ValueError):
        if forms.keys() & {"array", "object"} and text.lstrip().startswith(("[", "{")):
            return from_json(text)
    if "string" in forms:
        return text
    if "array" in forms:
        return [_convert(item.strip(), forms["array"]["items"]) for item in text.split(",")]
    if "boolean" in forms:
        return _BOOLEANS.get(text.lower(), text)
    with contextlib.suppress(ValueError):
        if "number" in forms:
            return float(text)
        if "integer" in forms:
            return int(text)
    return text
