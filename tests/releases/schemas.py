"""Compares two OpenAPI documents: what did the first accept or answer that the second does not?"""

import json
import math
import re

_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def breaks(old, new):
    """A sentence for each operation, parameter, field, value or status that was lost."""
    found = []
    for path, methods in old["paths"].items():
        for method, before in methods.items():
            after = new["paths"].get(path, {}).get(method)
            if after is None:
                lost = ["the operation"]
            else:
                lost = _lost_input(_input(before, old), _input(after, new))
                lost += _lost_output(_output(before, old), _output(after, new))
            found += [f"{method.upper()} {path}: {what}" for what in lost]
    return found


def _input(operation, document):
    parameters = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", ())}
    fields = {name: each["schema"] for name, each in parameters.items()}
    fields |= _bodies("body", operation.get("requestBody", {}))
    required = [name for name, each in parameters.items() if each.get("required")]
    return _flatten({"type": "object", "properties": fields, "required": required}, document)


def _output(operation, document):
    fields = {}
    for status, response in operation["responses"].items():
        fields |= {status: {}} | _bodies(status, response)
    return _flatten({"type": "object", "properties": fields}, document)


def _bodies(name, described):
    content = described.get("content", {})
    return {f"{name} {media}": body.get("schema", {}) for media, body in content.items()}


def default_of(field):
    """A field's default, which a request's schema may state in its description. Else None."""
    stated = re.search(r"By default, `(.*)`\.$", field.get("description", ""))
    return field.get("default", stated and json.loads(stated[1]))


def resolved(schema, document):
    if "$ref" not in schema:
        return schema
    named = document["components"]["schemas"][schema["$ref"].rsplit("/", 1)[1]]
    return named | {key: value for key, value in schema.items() if key != "$ref"}


def _flatten(schema, document, path="", found=None):
    """For each place in a value, such as `.result.centroids[][]`, the schemas that it may have."""
    found = {} if found is None else found
    schema = resolved(schema, document)
    alternatives = [*schema.get("anyOf", ()), *schema.get("oneOf", ())]
    for alternative in alternatives:
        _flatten(alternative, document, path, found)
    if not alternatives:
        found.setdefault(path, []).append(schema)
    for name, field in schema.get("properties", {}).items():
        _flatten(field, document, f"{path}.{name}", found)
    if "items" in schema:
        _flatten(schema["items"], document, f"{path}[]", found)
    return found


def _lost_input(old, new):
    return [
        f"no longer accepts {path or 'a request'} as {before.get('type', 'before')}"
        for path, schemas in old.items()
        for before in schemas
        if not any(_accepts(before, after) for after in new.get(path, ()))
    ]


def _accepts(before, after):
    values, new_values = _values(before), _values(after)
    return (
        before.get("type") in (after.get("type"), None)
        and (new_values is None or (values is not None and values <= new_values))
        and all(after.get(key, -math.inf) <= before.get(key, -math.inf) for key in _LOWER_BOUNDS)
        and all(after.get(key, math.inf) >= before.get(key, math.inf) for key in _UPPER_BOUNDS)
        and set(after.get("required", ())) <= set(before.get("required", ()))
    )


def _values(schema):
    """None where any value of the type will do."""
    return {schema["const"]} if "const" in schema else set(schema.get("enum", ())) or None


def _lost_output(old, new):
    return [
        f"no longer answers {path} as {before.get('type', 'before')}"
        for path, schemas in old.items()
        for before in schemas
        if not any(
            before.get("type") in (after.get("type"), None)
            and set(before.get("required", ())) <= set(after.get("required", ()))
            for after in new.get(path, ())
        )
    ]
