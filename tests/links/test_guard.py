"""Every address here leads into the tests' own temporary folders."""

import os

import numpy as np
import pytest

from bdca_jobs.links.guard import allowed_source
from bdca_jobs.settings import Settings
from bdca_tabular.messages import Invalid
from tests.api.calls import refused, solve
from tests.links.calls import LINK, failure, link


@pytest.fixture(scope="module")
def outside(allowed):
    folder = allowed.with_name("data-private")
    folder.mkdir()
    np.save(folder / "secret.npy", np.eye(3))
    return folder


def test_links_are_closed_by_default(http, folder):
    np.save(folder / "a.npy", np.eye(3))
    refused(http.post(LINK, json={"uri": folder.as_uri()}), 422, "source_not_allowed")


@pytest.mark.parametrize(
    "way",
    [
        "-private/{}",
        "*/{}",
        "/../data-private/{}",
        "/%2e%2E/data-private/{}",
        "/%252e%252e/data-private/{}",
        "/..%2fdata-private/{}",
        "%2f..%2fdata-private/{}",
        "/*/../../data-private/{}",
        "//{}",
        "/%00/{}",
        "/door/{}",
        "/doo[r]/{}",
    ],
)
def test_no_address_gets_outside_or_tells_what_is_there(api, allowed, outside, way):
    if not (allowed / "door").is_symlink():
        (allowed / "door").symlink_to(outside)
    answers = [
        api.post(LINK, json={"uri": allowed.as_uri() + way.format(name)})
        for name in ("secret.npy", "absent.npy")
    ]
    there, absent = (refused(answer, 422, "source_not_allowed") for answer in answers)
    assert there.replace("secret", "absent") == absent


def test_symbolic_links_are_not_followed_now_or_later(api, folder, outside):
    (folder / "inner").mkdir()
    np.save(folder / "inner/secret.npy", np.eye(3))
    os.mkfifo(folder / "pipe.npy")
    refused(api.post(LINK, json={"uri": (folder / "pipe.npy").as_uri()}), 422, "empty_data")
    dataset = link(api, folder)
    job = solve(api, dataset_id=dataset["id"], k=2)

    (folder / "inner").rename(folder / "_former")
    (folder / "inner").symlink_to(outside)
    refused(api.post(LINK, json={"uri": folder.as_uri()}), 422, "source_not_allowed")
    assert failure(api, dataset_id=dataset["id"], k=2)[0] == "source_changed"
    refused(api.get(f"/v1/jobs/{job['id']}/table"), 410, "source_changed")


def test_a_read_checks_for_itself_after_the_listing(folder):
    np.save(folder / "a.npy", np.eye(3))
    settings = Settings(source_urls=folder.parent.as_uri())
    (file,) = allowed_source(folder.as_uri(), settings).files(10)
    assert file.open().read(6) == b"\x93NUMPY"
    # The very same file, but by way of a symbolic link.
    folder.symlink_to(folder.rename(folder.with_name("moved")))
    with pytest.raises(Exception, match="has changed"):
        file.open().read(6)


def test_the_services_own_folders_are_never_linked(api, service, tmp_path):
    for name in ("blobs", "blobs/absent.npy", "blobs/*", "bdca-cache-x/original"):
        uri = f"{service.data_dir.as_uri()}/{name}"
        refused(api.post(LINK, json={"uri": uri}), 422, "source_not_allowed")

    data_dir = tmp_path / "state"
    settings = Settings(source_urls=tmp_path.as_uri(), blob_url=(tmp_path / "blobs").as_uri())
    for name in ("state", "blobs", "mine"):
        (tmp_path / name).mkdir()
        np.save(tmp_path / name / "a.npy", np.eye(3))
    for uri in (tmp_path.as_uri(), f"{tmp_path.as_uri()}/*/*.npy"):
        files = allowed_source(uri, settings, data_dir).files(10)
        assert [file.name for file in files] == ["mine/a.npy"]
    with pytest.raises(Invalid, match="not under"):
        list(allowed_source(data_dir.as_uri(), settings, data_dir).files(10))


def test_a_link_ends_with_its_permission(api, http, folder):
    np.save(folder / "a.npy", np.eye(3))
    request = {"dataset_id": link(api, folder)["id"], "k": 2}
    refused(http.post("/v1/jobs/clustering", json=request), 422, "source_not_allowed")
