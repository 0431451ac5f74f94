"""The append-only file is damaged, as by a power cut."""

import re
import subprocess

import pytest
import redis

from bdca.server.repair import ends_torn, repair
from tests.faults.small_disk import fill, mount_or_skip
from tests.harness import BDCA, Process


def record(*words):
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


FIRST = record(b"SELECT", b"0") + record(b"SET", b"first", b"\0\r\n")
SECOND = record(b"MULTI") + record(b"SET", b"second", b"x" * 10) + record(b"EXEC")
THIRD = record(b"SET", b"third", b"x")


def write_logs(folder, *contents):
    logs = folder / "appendonlydir"
    logs.mkdir(exist_ok=True)
    names = [f"appendonly.aof.{n}.incr.aof" for n in range(1, len(contents) + 1)]
    manifest = "".join(f"file {name} seq {n} type i\n" for n, name in enumerate(names, 1))
    (logs / "appendonly.aof.manifest").write_text(manifest)
    for name, content in zip(names, contents, strict=True):
        (logs / name).write_bytes(content)
    return logs / names[0]


@pytest.mark.parametrize("filler", [b"", b"\0", b"\xa5"])
def test_wherever_the_end_is_torn_all_that_was_whole_is_kept(tmp_path, filler):
    content = FIRST + SECOND + THIRD
    for kept in range(len(FIRST) + 1, len(content)):
        whole = FIRST if kept < len(FIRST + SECOND) else FIRST + SECOND
        if (torn := content[:kept].ljust(len(content), filler or b" ").rstrip(b" ")) == whole:
            continue
        log = write_logs(tmp_path, torn)
        assert ends_torn(tmp_path) or not filler
        repair(tmp_path)
        (copy,) = tmp_path.glob("damaged-*")
        assert (log.read_bytes(), copy.read_bytes()) == (whole, torn)
        copy.unlink()


def test_a_torn_end_is_mended_on_a_full_disk_too(deployment, caplog):
    folder, whole = deployment.folder, FIRST * 1000
    mount_or_skip(deployment, folder, 1)
    log = write_logs(folder, whole + bytes(20_000))
    fill(folder)
    repair(folder)
    assert log.read_bytes() == whole
    assert "the disk is too full for a copy" in caplog.text


@pytest.mark.parametrize(
    "contents",
    [(FIRST + bytes(20) + SECOND[20:] + THIRD,), (FIRST + SECOND[:-3], THIRD)],
    ids=["in the file", "in a later file"],
)
def test_later_records_are_given_up_only_by_the_operator(tmp_path, contents):
    log = write_logs(tmp_path, *contents)
    with pytest.raises(SystemExit, match="whole records follow") as refusal:
        repair(tmp_path)
    assert log.read_bytes() == contents[0]

    subprocess.run(str(refusal.value).splitlines()[-1], shell=True, check=True)
    repair(tmp_path)
    assert b"".join(each.read_bytes() for each in log.parent.glob("*.aof")) == FIRST
    assert next(tmp_path.glob(f"damaged-*/{log.name}")).read_bytes() == contents[0]


def serve(deployment):
    command = [*BDCA, "serve", "--port=0", f"--data-dir={deployment.folder}"]
    return deployment.own(Process(command, deployment.environment()))


@pytest.mark.parametrize("end", [SECOND[:40] + bytes(4096), SECOND[:-14]], ids=["zeros", "short"])
def test_the_server_starts_on_a_torn_file_and_says_so(deployment, end):
    write_logs(deployment.folder, FIRST + end)
    server = serve(deployment)
    copy = server.expect(r"were damaged and are dropped.* copied to (\S+)\n")[1]
    assert (deployment.folder / copy).read_bytes() == FIRST + end
    deployment.await_store()
    with redis.Redis.from_url(deployment.redis_url) as client:
        assert client.mget("first", "second") == [b"\0\r\n", None]


def test_a_damaged_length_is_not_taken_for_the_end_of_the_file(deployment):
    content = FIRST + SECOND.replace(b"$10", b"$90") + THIRD
    log = write_logs(deployment.folder, content)
    server = serve(deployment)
    assert server.popen.wait(60) == 1
    assert re.search(r"bdca: .* is damaged at byte \d+, and whole records follow", server.log())
    assert log.read_bytes() == content
