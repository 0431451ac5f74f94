"""A Redis that somebody else runs: with users, TLS and replicas, and with other clients."""

import json
import re
import shutil
import socket
import subprocess

import pytest
import redis

from bdca.server.checks import check_store
from bdca_jobs.errors import Unavailable
from bdca_jobs.settings import Settings
from bdca_jobs.store import Store, connection
from bdca_jobs.store.scripts import COMMANDS, PREFIX, QUEUE, script_source
from tests.api import calls
from tests.faults.rig import LEASE_S, Rig, open_rig
from tests.harness import BDCA, ROOT, Process, eventually, free_port, in_time, redis_server
from tests.store.acting import refused

pytestmark = pytest.mark.anyio

MALFORMED = [
    b"\xff not JSON",
    "[" * 100_000,
    "7",
    '{"body": "x"}',
]
FOREIGN = json.dumps({"body": "[[7], {}, {}]", "headers": {"task": "x", "id": "1", "eta": "soon"}})


def least_acl():
    manual = (ROOT / "docs/redis.md").read_text()
    return re.search(r"ACL SETUSER bdca on >PASSWORD (.*?)```", manual, re.DOTALL)[1].split()


def start_redis(deployment, name, *options):
    """Returns the server's socket and a client."""
    folder = deployment.folder / name
    folder.mkdir()
    command = [redis_server(), "--bind", "127.0.0.1", "--unixsocket", folder / "socket"]
    deployment.own(Process([*command, "--dir", folder, *options])).expect("[Rr]eady to accept")
    client = deployment.enter_context(redis.Redis(unix_socket_path=str(folder / "socket")))
    return folder / "socket", client


def test_the_permissions_cover_every_command_of_the_scripts_and_the_manual_has_them():
    sources = "".join(path.read_text() for path in ROOT.glob("jobs/bdca_jobs/store/lua/**/*.lua"))
    calls = re.findall(r"call\(([^,)]*)", sources)
    used = {command for call in calls for command in re.findall(r"'([A-Z]+)'", call)}
    assert len(used) > 30
    assert used - COMMANDS.keys() == {"ZRANK"}
    allowed = {rule[1:].upper() for rule in least_acl() if rule.startswith("+")}
    assert allowed == {*COMMANDS, "SCRIPT|LOAD", "SELECT", "ZRANK"}


async def test_a_worker_with_the_least_permissions_ignores_what_is_not_meant_for_it(deployment):
    deployment.store()
    with redis.Redis.from_url(deployment.redis_url) as client:
        client.execute_command("ACL SETUSER bdca on >p@ss", *least_acl())
        deployment.redis_url += "?username=bdca&password=p%40ss&db=2"
        queue = redis.Redis(unix_socket_path=f"{deployment.folder}/valkey.sock", db=2)
        queue.lpush(QUEUE, *MALFORMED, FOREIGN)
        queue.close()
        async with Store.open(Settings(redis_url=deployment.redis_url)) as store:
            rig = Rig(deployment, None, store, client)
            with pytest.MonkeyPatch.context() as patch:
                patch.setenv("CELERY_BROKER_URL", f"redis+socket://{deployment.folder}/absent")
                worker = rig.worker()
            assert (await rig.end(await rig.submit(parts=2))).status == "succeeded"
        assert worker.log().count("dropped a malformed message") == len(MALFORMED)
        # The Redis client offers its name and version, and goes on without an answer.
        denied = {entry["object"] for entry in client.acl_log()}
        assert {command for command in denied if not command.startswith("client")} == set()


@pytest.mark.parametrize(
    ("rule", "command"), [("resetchannels", "PUBLISH"), ("-@dangerous", "INFO"), ("-zadd", "ZADD")]
)
async def test_a_missing_permission_is_named_and_changes_nothing(rule, command):
    async with open_rig(program=redis_server()) as rig:
        job = await rig.submit()
        rig.redis.execute_command("ACL SETUSER default", rule)
        before = rig.redis.hgetall(f"{PREFIX}job:{job.id}")
        with pytest.raises(Unavailable, match=f"may not run .*{command}"):
            await rig.store.claims.claim("token")
        with refused("store_forbidden"):
            await rig.submit()
        assert rig.redis.hgetall(f"{PREFIX}job:{job.id}") == before


@pytest.mark.parametrize(
    ("part", "query", "reason"),
    [("api", "", "may not run PUBLISH"), ("worker", "?colour=red", "URL is not valid.*colour")],
)
def test_a_start_on_an_unfit_store_ends_with_the_reason(deployment, part, query, reason):
    deployment.store()
    with redis.Redis.from_url(deployment.redis_url) as client:
        client.execute_command("ACL SETUSER default resetchannels")
    deployment.redis_url += query
    process = deployment.worker([*BDCA, part, *(["--port=0"] if part == "api" else [])])
    process.expect(f"bdca: .*{reason}")
    assert process.popen.wait() == 1


def assert_start_is_refused(url, reason):
    with pytest.raises(SystemExit, match=f"^bdca: .*{reason}"):
        check_store(Settings(redis_url=url))


def test_a_start_on_the_wrong_kind_of_server_says_what_is_needed(deployment, monkeypatch):
    cluster = ["--cluster-enabled", "yes", "--cluster-port", str(free_port())]
    path, _ = start_redis(deployment, "cluster", "--port", "0", *cluster)
    for database in (0, 1):
        assert_start_is_refused(f"unix://{path}?db={database}", "needs a single primary")

    path, client = start_redis(deployment, "single", "--port", "0")
    url = f"unix://{path}"
    check_store(Settings(redis_url=url))
    assert_start_is_refused(f"{url}?db=16", "no database of the number")
    # Each change to a script draws from this server the answer that the other kind gives.
    for old, new, reason in [
        ("#!lua", "\n#!lua", "too old.*7.0 or later"),
        ("call('INFO'", "call('AUTH'", "forbids a command inside scripts.*INFO"),
        ("call('INFO'", "call('UNHEARD_OF'", "needs a single primary.*This server answers"),
    ]:
        with monkeypatch.context() as patch:
            source = script_source("check_room").replace(old, new)
            patch.setattr(connection, "script_source", lambda _, source=source: source)
            assert_start_is_refused(url, reason)
    client.config_set("requirepass", "swordfish")
    for query in ("", "?password=herring"):
        assert_start_is_refused(url + query, "right user and password")


def test_the_api_is_not_ready_while_redis_would_keep_no_job(deployment):
    deployment.store()
    api = deployment.api()

    def why_not(code):
        return calls.refused(api.http.get("/health/ready"), 503, code)

    api.redis.config_set("maxmemory", api.redis.info()["used_memory"])
    why_not("store_full")
    api.redis.config_set("maxmemory", 0, "min-replicas-to-write", 1)
    why_not("store_unavailable")
    api.redis.config_set("min-replicas-to-write", 0)
    # A bound socket that does not listen keeps the port from any other program.
    with socket.socket() as primary:
        primary.bind(("127.0.0.1", 0))
        api.redis.replicaof(*primary.getsockname())
        assert "read-only" in why_not("store_unavailable")
        api.redis.replicaof("NO", "ONE")
    why_not("no_worker")


async def test_over_tls_a_worker_is_ready_only_once_it_consumes(deployment):
    if not (shutil.which("openssl") and shutil.which("redis-server")):
        pytest.skip("needs openssl, and a redis-server with TLS")
    key, certificate, port = deployment.folder / "key", deployment.folder / "cert", free_port()
    request = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    tls = ["--tls-cert-file", certificate, "--tls-key-file", key, "--tls-auth-clients", "no"]
    _, client = start_redis(deployment, "tls", "--port", "0", "--tls-port", str(port), *tls)
    client.set(QUEUE, "not a list, so every poll fails")
    options = f"ssl_ca_certs={certificate}&ssl_min_version=771"
    deployment.redis_url = f"rediss://127.0.0.1:{port}?{options}"
    async with Store.open(Settings(redis_url=deployment.redis_url)) as store:
        rig = Rig(deployment, None, store, client)
        rig.worker().expect("(?s)(celery.*ResponseError.*){3}")
        assert await store.workers() == 0
        client.delete(QUEUE)
        await in_time(store.workers)
        assert (await rig.end(await rig.submit())).status == "succeeded"


async def test_work_goes_on_after_a_failover(deployment):
    port = str(free_port())
    quick = ["--repl-diskless-sync-delay", "0"]
    old_socket, old = start_redis(deployment, "old", "--port", port, *quick)
    replica = ["--port", str(free_port()), "--replicaof", "127.0.0.1", port]
    new_socket, new = start_redis(deployment, "new", *replica, *quick)
    # As a host name does, the link leads new connections to the primary, and leaves open ones.
    link = deployment.folder / "valkey.sock"
    link.symlink_to(old_socket)
    async with Store.open(Settings(redis_url=deployment.redis_url, lease_s=LEASE_S)) as store:
        rig = Rig(deployment, None, store, old)
        rig.worker()
        running = await rig.submit(held=[0])
        await rig.held(running)
        queued = await rig.submit()
        eventually(lambda: old.info().get("slave0", {}).get("state") == "online")
        old.execute_command("FAILOVER")
        eventually(lambda: new.info()["role"] == "master" and old.info()["role"] == "slave")
        link.unlink()
        link.symlink_to(new_socket)
        rig.release(running)

        async def accepted():
            try:
                return await rig.submit()
            except Unavailable:
                return None

        for job in (await in_time(accepted), running, queued):
            assert (await rig.end(job)).status == "succeeded"
