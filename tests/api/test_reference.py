"""The OpenAPI document is true, and its page needs no internet."""

import re

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.api.calls import CSV, POINTS, solve

CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


@pytest.fixture(scope="module")
def schema(service):
    return schemathesis.openapi.from_dict(service.http.get("/openapi.json").json())


def test_every_example_works_and_its_answer_fits_the_schema(http, schema):
    job_id = solve(http, points=POINTS, k=2)["id"]
    model_id = http.post("/v1/models", json={"job_id": job_id}).json()["id"]
    posted = 0
    for path, methods in schema.raw_schema["paths"].items():
        operation = methods.get("post", {})
        parameters = operation.get("parameters", ())
        query = {each["name"]: each["example"] for each in parameters if "example" in each}
        if any(each["name"] == "wait" for each in parameters):
            query["wait"] = 60
        content = operation.get("requestBody", {}).get("content", {})
        examples = [media["example"] for media in content.values() if "example" in media]
        assert bool(examples) == bool(content), path
        for example in examples:
            body = {"content" if isinstance(example, str) else "json": example}
            response = http.post(
                path.format(job_id=job_id, model_id=model_id), params=query, **body
            )
            if path.endswith("/link"):  # This service allows no address.
                assert response.json()["code"] == "source_not_allowed"
                continue
            assert response.status_code in (200, 201), (path, response.text)
            assert response.json().get("status", "succeeded") == "succeeded"
            schema[path]["POST"].validate_response(response)
            posted += 1
    assert posted >= 9


def test_schemathesis_finds_no_5xx_and_no_answer_outside_the_schema(service, schema):
    real = {
        "job_id": lambda: solve(service.http, points=POINTS, k=2)["id"],
        "dataset_id": lambda: service.http.post("/v1/datasets", content=CSV).json()["id"],
        "model_id": lambda: service.http.post(
            "/v1/models", json={"job_id": real["job_id"]()}
        ).json()["id"],
    }
    for found in schema.get_all_operations():
        operation = found.ok()
        ids = {name: make() for name, make in real.items() if f"{{{name}}}" in operation.path}
        fit, unfit = (operation.as_strategy(generation_mode=mode) for mode in GenerationMode)
        fuzz(service, fit | unfit, ids)


def fuzz(service, cases, ids):
    @settings(
        max_examples=8,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases)
    def check(case):
        case.path_parameters.update(ids)
        if "wait" in (case.query or {}):
            case.query["wait"] = 0
        response = case.call_and_validate(base_url=service.url, checks=CHECKS)
        if response.status_code == 202:
            service.http.delete(response.headers["location"][0])

    check()


def test_the_reference_page_loads_only_from_the_service(http):
    page = http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) == 3
    assert "//" not in page
    assert all(http.get(asset).is_success for asset in assets)
