"""The schema and the manual name exactly the error codes that the source raises."""

import ast
import re
from typing import get_args

import pytest

from bdca_service.schema.codes import ErrorCode, FailureCode
from tests.harness import ROOT

PACKAGES = [ROOT / name for name in ("jobs", "service", "tabular", "worker")]
NODES = [
    node
    for package in PACKAGES
    for path in package.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_text()))
]


def name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def subclasses(name):
    direct = [
        node.name
        for node in NODES
        if isinstance(node, ast.ClassDef) and name in map(name_of, node.bases)
    ]
    return {name}.union(*map(subclasses, direct))


def literal_codes(callees, position):
    """The strings that calls pass as the code, also in the branches of a conditional."""
    codes = set()
    for node in NODES:
        if isinstance(node, ast.Call) and name_of(node.func) in callees:
            named = [keyword.value for keyword in node.keywords if keyword.arg == "code"]
            for code in named + node.args[position : position + 1]:
                forms = [code.body, code.orelse] if isinstance(code, ast.IfExp) else [code]
                codes |= {form.value for form in forms if isinstance(form, ast.Constant)}
    return codes


def refusal_codes():
    return literal_codes(subclasses("Refusal"), 0) | literal_codes({"problem"}, 1)


def failure_codes():
    scripts = "".join(path.read_text() for path in (ROOT / "jobs").rglob("*.lua"))
    # A worker fails a job with the code of a lost blob.
    return literal_codes({"Failure", "Lost"}, 0) | set(re.findall(r"fail\(job, '(\w+)'", scripts))


@pytest.mark.parametrize(
    ("enumeration", "raised"), [(ErrorCode, refusal_codes), (FailureCode, failure_codes)]
)
def test_every_code_is_enumerated_and_documented(enumeration, raised):
    listed = set(get_args(enumeration.__value__))
    assert listed == raised()
    assert listed <= set(re.findall(r"`(\w+)`", (ROOT / "docs/api.md").read_text()))
