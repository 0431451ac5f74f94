"""OpenAPI for the bodies that the service reads itself, which FastAPI therefore cannot see."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, Field, create_model

from service.requests.intake import DataFields, file_query
from service.responses.problems import Problem
from tabular.bundle import Document

_REFERENCE = "#/components/schemas/{model}"
_FILE = {"type": "string", "format": "binary"}
_FORM = {
    "type": "object",
    "required": ["file"],
    "properties": {
        "file": _FILE,
        "options": {"type": "string", "default": "{}", "description": "Options as a JSON object."},
    },
}


def json_request(model: type[BaseModel], example: Document, *, with_data: bool) -> Document:
    """The `openapi_extra` of a route that calls `read_json` (with data) or `read_options`."""
    if with_data:
        fields: dict[str, Any] = {
            name: (field.annotation, field) for name, field in DataFields.model_fields.items()
        }
        if "weights" in model.model_fields:
            meaning = "A weight for each row, or the column that holds them."
            fields["weights"] = (list[float] | str | None, Field(None, description=meaning))
        model = create_model(model.__name__, __base__=model, __doc__=model.__doc__, **fields)
    schema = model.model_json_schema(ref_template=_REFERENCE)
    content = {"application/json": {"schema": schema, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def file_request(model: type[BaseModel], example: Document) -> Document:
    """The same for `read_file`. The example's `points` become a file, and the rest a query."""
    parameters = file_query(model).openapi()
    for parameter in parameters:
        if (value := example.get(parameter["name"])) is not None:
            parameter["example"] = _as_line(value) if isinstance(value, list) else value
    text = "".join(f"{_as_line(row)}\n" for row in example["points"])
    content = {
        "text/csv": {"schema": {"type": "string"}, "example": text},
        "multipart/form-data": {"schema": _FORM},
        "application/octet-stream": {"schema": _FILE},
    }
    return {"parameters": parameters, "requestBody": {"required": True, "content": content}}


def complete_reference(app: FastAPI) -> None:
    """Add the schemas that those bodies and the problems refer to; without keys, ask for none."""
    generate = app.openapi

    def openapi() -> Document:
        document = generate()
        schemas = document["components"]["schemas"]
        schemas["Problem"] = Problem.model_json_schema()
        for operations in document["paths"].values():
            for operation in operations.values():
                if not app.state.settings.api_keys:
                    operation.pop("security", None)
                for media in operation.get("requestBody", {}).get("content", {}).values():
                    schemas |= media["schema"].pop("$defs", {})
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _as_line(values: list[Any]) -> str:
    return ",".join(map(str, values))
