import pytest

from tests.harness import Deployment


@pytest.fixture(scope="package")
def allowed(tmp_path_factory):
    """The folder that may be linked. `outside` lies beside it."""
    folder = tmp_path_factory.mktemp("links").resolve() / "data"
    folder.mkdir()
    return folder


@pytest.fixture(scope="package")
def api(service, allowed):
    """On the shared store and worker. The service's own data lies under an allowed prefix too."""
    with Deployment() as deployment:
        deployment.redis_url = service.redis_url
        urls = f"{allowed.as_uri()},{service.data_dir.as_uri()}"
        yield deployment.api(blob_url=service.blob_url, source_urls=urls).http


@pytest.fixture
def folder(allowed, request):
    path = allowed / "".join(filter(str.isalnum, request.node.name))[-80:]
    path.mkdir()
    return path
