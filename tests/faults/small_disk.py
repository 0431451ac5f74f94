"""A small file system of a test's own, in memory, which it can really fill."""

import errno
import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest


class CannotMount(Exception):
    pass


@contextmanager
def small_disk(folder, size_mib):
    """Mount it on an empty folder. It is unmounted however the test run ends."""
    mount = ["mount", "-t", "tmpfs", "-o", f"size={size_mib}m", "tmpfs", folder]
    outcome = subprocess.run(mount, capture_output=True, text=True)
    if outcome.returncode:
        raise CannotMount(f"a full disk needs the right to mount a tmpfs: {outcome.stderr.strip()}")
    unmount = ["/bin/sh", "-c", 'read -r _; umount -l "$0"', folder]
    with subprocess.Popen(unmount, stdin=subprocess.PIPE, process_group=0):
        yield


def mount_or_skip(deployment, folder, size_mib):
    try:
        deployment.enter_context(small_disk(folder, size_mib))
    except CannotMount as error:
        pytest.skip(str(error))


def fill(folder):
    """Take all that is free, as another program would. Returns the file that holds it."""
    assert os.path.ismount(folder), "this is not a small disk"
    with (folder / "filler").open("ab", buffering=0) as file:
        # This takes all that it asks for or nothing, so it is repeated if others write meanwhile.
        while (most := shutil.disk_usage(folder).free - (4 << 20)) > 0:
            with _until_full():
                os.posix_fallocate(file.fileno(), os.fstat(file.fileno()).st_size, most)
        with _until_full():
            while True:
                file.write(bytes(1 << 16))
    return folder / "filler"


@contextmanager
def _until_full():
    try:
        yield
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise
