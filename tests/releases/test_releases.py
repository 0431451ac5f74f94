"""A program that was written against a release keeps working. Each folder here pins one release."""

import copy
import json
import re
from pathlib import Path

import pytest
import schemathesis

from bdca_jobs.settings import Settings
from bdca_service.app import create_app
from tests.harness import ROOT
from tests.releases import surface
from tests.releases.schemas import breaks, default_of, resolved
from tests.releases.store import WEBHOOK_SECRET

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/openapi.json"))
ANSWERS = sorted(Path(__file__).parent.glob("*/answers.json"))
# Generated clients need these described in another way. The tests with real requests pin them.
RESPELT = re.compile(
    r"accepts (\.query params|\.body multipart/form-data\.options) "
    r"|^POST /v1/jobs/\w+(/upload)?: no longer answers \.20. application/json\.result\b"
)
EXAMPLE_SETTINGS = {
    "BDCA_BLOB_URL": "file:///blobs",
    "BDCA_ROOT_PATH": "/bdca",
    "BDCA_WEBHOOK_SECRET": WEBHOOK_SECRET,
}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request):
    return lambda name: json.loads((request.param / f"{name}.json").read_text())


def test_every_route_and_field_is_still_in_the_schema(released):
    lost = breaks(released("openapi"), create_app().openapi())
    assert [what for what in lost if not RESPELT.search(what)] == []


@pytest.mark.parametrize("kind", ["clustering", "comparison", "sweep", "toy"])
def test_the_releases_examples_get_its_defaults_and_answers_that_fit_it(released, http, kind):
    document, path = released("openapi"), f"/v1/jobs/{kind}"
    schema = schemathesis.openapi.from_dict(document)
    body = document["paths"][path]["post"]["requestBody"]["content"]["application/json"]
    response = http.post(f"{path}?wait=60", json=body["example"])
    schema[path]["POST"].validate_response(response)
    job = response.json()
    assert job["status"] == "succeeded"
    fields = resolved(body["schema"], document)["properties"]
    defaults = {name: value for name, field in fields.items() if (value := default_of(field))}
    assert defaults
    for name in defaults.keys() - body["example"].keys():
        assert job["request"][name] == defaults[name], name
    for link in job["links"].keys() & {"result", "trace", "centroids", "labels"}:
        schema[f"/v1/jobs/{{job_id}}/{link}"]["GET"].validate_response(http.get(job["links"][link]))


def test_what_the_schema_now_spells_otherwise_is_still_accepted(http):
    query = {"k": 2, "algorithm": "dca", "params": '{"basis": "d2"}', "wait": 60}
    form = {"files": {"file": b"0\n1\n10\n11"}, "data": {"options": '{"seed": 5}'}}
    request = http.post("/v1/jobs/clustering/upload", params=query, **form).json()["request"]
    assert (request["params"]["basis"], request["seed"]) == ("d2", 5)


@pytest.mark.parametrize(
    ("schema", "damage"),
    [
        ("ClusteringResult", lambda schema: schema["properties"].pop("sse")),
        ("ClusteringResult", lambda schema: schema["required"].remove("sse")),
        ("Params", lambda schema: schema["properties"].pop("basis")),
        ("Params", lambda schema: schema.update(required=["basis"])),
    ],
)
def test_the_comparison_notices_a_break(released, schema, damage):
    before = released("openapi")
    after = copy.deepcopy(before)
    damage(after["components"]["schemas"][schema])
    assert breaks(before, before) == []
    assert breaks(before, after) != []


def test_every_flag_is_still_accepted(released):
    commands = surface.flags(ROOT)
    for command, flags in released("flags").items():
        for flag, before in flags.items():
            after = commands[command][flag]
            assert after["takes_value"] == before["takes_value"], (command, flag)
            if after["choices"]:
                assert before["choices"], (command, flag)
                assert set(before["choices"]) <= set(after["choices"]), (command, flag)
        required = {flag for flag, after in commands[command].items() if after["required"]}
        assert required <= {flag for flag, before in flags.items() if before["required"]}, command


def test_every_setting_keeps_its_default_and_is_still_read(released, monkeypatch):
    before = released("settings")
    after = {name: surface.settings()[name] for name in before}
    # A larger cache changes nothing that a program can see.
    assert after["BDCA_CACHE_BYTES"] >= before["BDCA_CACHE_BYTES"]
    assert after == before | {"BDCA_CACHE_BYTES": after["BDCA_CACHE_BYTES"]}
    for name, default in before.items():
        monkeypatch.setenv(name, str(default or EXAMPLE_SETTINGS.get(name, 1)))
    assert {f"BDCA_{name.upper()}" for name in Settings().model_fields_set} >= set(before)


def test_every_python_name_can_still_be_called_as_before(released):
    names = surface.python_names()
    for name, before in released("python").items():
        after = names[name]
        if name == "bdca_client.Job":
            continue  # Only a client can make one: its arguments are private.
        for parameter, described in before.items():
            assert described.items() <= after[parameter].items(), (name, parameter)
        assert all("default" in after[added] for added in after.keys() - before.keys()), name


@pytest.mark.parametrize("path", ANSWERS, ids=lambda path: path.parent.name)
def test_the_published_algorithms_keep_their_answers(path):
    assert surface.published_answers() == pytest.approx(json.loads(path.read_text()), rel=1e-9)
