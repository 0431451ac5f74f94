"""The parts of the OpenAPI schema that FastAPI cannot derive from a route's signature.

The service reads request bodies itself, and writes its downloads itself.
"""

import json
from functools import cache
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, Field, create_model

from bdca_service.requests.intake import DataFields, file_query
from bdca_service.responses.problems import Problem
from bdca_tabular.documents import Document

_REFERENCE = "#/components/schemas/{model}"
_FILE = {"type": "string", "format": "binary"}
_TEXT = {"type": "string"}
_FORM = {
    "title": "UploadForm",
    "type": "object",
    "required": ["file"],
    "properties": {
        "file": _FILE,
        "options": {"type": "string", "description": "Options as a JSON object."},
    },
}
_WEBHOOK_EVENT = {
    "title": "WebhookEvent",
    "type": "object",
    "required": ["type", "timestamp", "data"],
    "properties": {
        "type": {"type": "string", "enum": ["job.succeeded", "job.failed", "job.cancelled"]},
        "timestamp": {"type": "string", "format": "date-time", "description": "The job's end."},
        "data": {"$ref": _REFERENCE.format(model="Job")},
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
    """The `openapi_extra` of a route that calls `read_file`.

    The example's `points` become the file, and its other fields the query.
    """
    parameters = file_query(model).openapi()
    for parameter in parameters:
        if (value := example.get(parameter["name"])) is not None:
            parameter["example"] = _as_line(value) if isinstance(value, list) else value
    text = "".join(f"{_as_line(row)}\n" for row in example["points"])
    content = {
        "text/csv": {"schema": _TEXT, "example": text},
        "multipart/form-data": {"schema": _FORM},
        "application/octet-stream": {"schema": _FILE},
    }
    return {"parameters": parameters, "requestBody": {"required": True, "content": content}}


def complete_reference(app: FastAPI) -> None:
    """Make `app.openapi()` give a schema from which clients can be generated."""
    generate = app.openapi

    @cache
    def openapi() -> Document:
        document = generate()
        schemas = document["components"]["schemas"]
        _name_schema(Problem.model_json_schema(ref_template=_REFERENCE), schemas)
        for operations in document["paths"].values():
            for operation in operations.values():
                _complete_operation(operation, schemas)
                if not app.state.settings.api_keys:
                    operation.pop("security", None)
        document["webhooks"] = {"job_ended": {"post": _webhook_operation(schemas)}}
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _complete_operation(operation: Document, schemas: Document) -> None:
    """Name the schemas of the request's body, and give each download the type of text or bytes."""
    for media in operation.get("requestBody", {}).get("content", {}).values():
        if "title" in media["schema"]:
            _describe_defaults(media["schema"])
            media["schema"] = _name_schema(media["schema"], schemas)
    for response in operation["responses"].values():
        for media_type, media in response.get("content", {}).items():
            # Tools read a schema of an event stream as the schema of each event.
            if not media.get("schema") and media_type != "text/event-stream":
                media["schema"] = _TEXT if media_type.startswith("text/") else _FILE


def _describe_defaults(schema: Document) -> None:
    """Move each `default` into the description, or openapi-typescript makes its field required."""
    for model in (schema, *schema.get("$defs", {}).values()):
        for field in model.get("properties", {}).values():
            if (default := field.pop("default", None)) is not None:
                sentences = f"{field.get('description', '')} By default, `{json.dumps(default)}`."
                field["description"] = sentences.lstrip()


def _webhook_operation(schemas: Document) -> Document:
    content = {"application/json": {"schema": _name_schema(_WEBHOOK_EVENT, schemas)}}
    return {
        "description": "Sent to a job's `webhook` when it ends, signed as in Standard Webhooks.",
        "requestBody": {"required": True, "content": content},
        "responses": {"2XX": {"description": "Received. Any other status but 410 is retried."}},
    }


def _name_schema(schema: Document, schemas: Document) -> Document:
    """Add a schema and its definitions to the named `schemas`, and return a reference to it."""
    schemas |= schema.pop("$defs", {})
    schemas[schema["title"]] = schema
    return {"$ref": _REFERENCE.format(model=schema["title"])}


def _as_line(values: list[Any]) -> str:
    return ",".join(map(str, values))
