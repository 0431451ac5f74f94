"""The API, its reference and the page behind nginx, configured as the manual says."""

import re
import shutil
import socket
from contextlib import suppress

import httpx
import pytest
from playwright.sync_api import expect

from bdca_client import Client
from tests.api.calls import CENTROIDS, CLUSTERING, CSV, POINTS, events, refused, solve
from tests.harness import ROOT, Deployment, Process, eventually, free_port

PREFIX = "/tools/bdca"
NGINX = """
daemon off; master_process off; pid nginx.pid; events {}
http {
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; scgi_temp_path scgi; uwsgi_temp_path uwsgi;
    server { listen 127.0.0.1:%d; location / { return 418; } %s }
}
"""


def is_listening(port):
    with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
        return True


@pytest.fixture(scope="module")
def api(service):
    """An API with a prefix, and the proxy's address as `proxy`."""
    if not (nginx := shutil.which("nginx")):
        pytest.skip("nginx is not on the PATH")
    with Deployment() as deployment:
        deployment.redis_url = service.redis_url
        api, port = deployment.api(root_path=f"{PREFIX}/"), free_port()
        manual = (ROOT / "docs/access.md").read_text()
        location = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
        config = deployment.folder / "nginx.conf"
        config.write_text(NGINX % (port, location.replace("http://127.0.0.1:8000", api.url)))
        deployment.own(Process([nginx, "-p", deployment.folder, "-c", config, "-e", "stderr"]))
        eventually(lambda: is_listening(port))
        api.proxy = f"http://127.0.0.1:{port}"
        yield api


@pytest.fixture
def outside(api):
    """A caller who reaches only the proxy."""
    with httpx.Client(base_url=api.proxy, timeout=90, trust_env=False) as http:
        yield http


def test_locations_links_and_redirects_lead_through_the_proxy(outside):
    submitted = outside.post(PREFIX + CLUSTERING, json={"points": POINTS, "k": 2})
    job = outside.get(submitted.headers["location"], params={"wait": 60}).json()
    assert all(outside.get(link).is_success for link in job["links"].values())
    *_, (_, _, ended) = events(outside.get(job["links"]["events"]).iter_lines())
    assert ended["links"] == job["links"]
    listed = outside.get(f"{PREFIX}/v1/jobs").json()["jobs"]
    assert all(each["links"]["self"].startswith(PREFIX) for each in listed)
    stored = outside.post(f"{PREFIX}/v1/datasets", content=CSV)
    assert outside.get(stored.headers["location"]).json() == stored.json()
    redirect = outside.get(f"{PREFIX}/v1/jobs/?limit=1")
    assert redirect.headers["location"] == f"{PREFIX}/v1/jobs?limit=1"
    assert f"{PREFIX}/docs" in refused(outside.get(f"{PREFIX}/v1/nothing"), 404, "not_found")
    assert outside.put(job["links"]["self"]).headers["allow"] == "DELETE, GET, HEAD"


def test_paths_work_with_and_without_the_prefix(api):
    assert api.http.get("/health/live").is_success
    assert api.http.get(f"{PREFIX}/health/live").is_success
    assert api.http.get(PREFIX).headers["location"] == f"{PREFIX}/"


def test_the_client_works_through_the_proxy(api):
    with Client(api.proxy + PREFIX) as client:
        result = client.cluster(POINTS, k=2)
        assert (result.centroids, list(result.job.labels())) == (CENTROIDS, [0, 0, 1, 1])


def test_the_reference_loads_and_calls_through_the_proxy(outside):
    page = outside.get(f"{PREFIX}/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert [outside.head(asset).status_code for asset in assets] == [200] * 3
    schema = outside.get(re.search(r"url: '(.+?)'", page)[1]).json()
    assert schema["servers"] == [{"url": PREFIX}]


def test_the_page_clusters_through_the_proxy(api, page):
    strays = []
    page.on("response", lambda response: response.status == 418 and strays.append(response.url))
    page.goto(api.proxy + PREFIX)
    page.get_by_role("button", name="Try the example").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download labels").click()
    assert download.value.failure() is None
    expect(page.locator("figure img").first).not_to_have_js_property("naturalWidth", 0)
    assert strays == []


def test_an_event_source_stops_by_itself_after_the_end(api, page):
    path = solve(api.http, points=POINTS, k=2)["links"]["events"]
    page.goto(f"{api.proxy}{PREFIX}/health/live")
    count_ends = """path => new Promise(resolve => {
        const source = new EventSource(path);
        let ends = 0;
        source.addEventListener("end", () => ++ends > 1 && resolve(ends));
        source.onerror = () => source.readyState === EventSource.CLOSED && resolve(ends);
    })"""
    assert page.evaluate(count_ends, path) == 1
