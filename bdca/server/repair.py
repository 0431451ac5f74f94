"""Mending an append-only file whose end a power cut has torn.

Valkey's own repair cuts the file at the first damage, whatever follows it. This one cuts only if no
whole record follows.
"""

import errno
import logging
import mmap
import os
import re
import shlex
import shutil
import time
from contextlib import suppress
from pathlib import Path

logger = logging.getLogger(__name__)

_LISTED = re.compile(r"^file (\S+) seq \d+ type i\b", re.MULTILINE)
_ARRAY = re.compile(rb"\*([1-9]\d{0,9})\r\n")
_STRING = re.compile(rb"\$(\d{1,10})\r\n")
# After its length, a record starts with the name of a command.
_RECORD = re.compile(rb"\*[1-9]\d{0,9}\r\n\$\d{1,2}\r\n([A-Za-z]+)\r\n")


def ends_torn(data_dir: Path) -> bool:
    """A quick look. Valkey finds any other damage as it loads, and then exits."""
    for log in _logs(data_dir)[-1:]:
        with _mapped(log) as content:
            return content[-2:] != b"\r\n"
    return False


def repair(data_dir: Path) -> None:
    """Cut off a damaged end, having copied the file. Exit if whole records would go with it."""
    logs = _logs(data_dir)
    for index, log in enumerate(logs):
        with _mapped(log) as content:
            whole, damage = _scan(content)
            size, later = len(content), logs[index + 1 :]
            if whole == size:
                continue
            is_followed = any(_end(content, m.start()) for m in _RECORD.finditer(content, damage))
        stamp = time.strftime("%Y%m%dT%H%M%S")
        if is_followed or later:
            raise SystemExit(_advice(log, whole, damage, later, stamp))
        _cut(log, whole, data_dir / f"damaged-{stamp}-{whole}-{log.name}")


def _logs(data_dir: Path) -> list[Path]:
    """The files that hold changes, oldest first. The snapshot before them has its own checksum."""
    folder = data_dir / "appendonlydir"
    try:
        manifest = (folder / "appendonly.aof.manifest").read_text(errors="replace")
    except OSError:
        return []
    listed = [folder / name for name in _LISTED.findall(manifest)]
    return [log for log in listed if os.access(log, os.R_OK) and log.stat().st_size]


def _mapped(log: Path) -> mmap.mmap:
    with log.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _scan(content: mmap.mmap) -> tuple[int, int]:
    """Where the last whole transaction ends, and where the last whole record does."""
    whole = position = 0
    in_transaction = False
    while (record := _RECORD.match(content, position)) and (end := _end(content, position)):
        command, position = record[1].upper(), end
        in_transaction = command == b"MULTI" or (in_transaction and command != b"EXEC")
        if not in_transaction:
            whole = position
    return whole, position


def _end(content: mmap.mmap, start: int) -> int | None:
    """Where the record that starts here ends, if it is whole."""
    if not (array := _ARRAY.match(content, start)):
        return None
    position = array.end()
    for _ in range(int(array[1])):
        if not (string := _STRING.match(content, position)):
            return None
        position = string.end() + int(string[1]) + 2
        if content[position - 2 : position] != b"\r\n":
            return None
    return position


def _cut(log: Path, whole: int, copy: Path) -> None:
    """On a disk that is too full for a copy, only the damaged end is kept, if it then fits."""
    size, kept = log.stat().st_size, f"the damaged file is copied to {copy}"
    try:
        shutil.copyfile(log, copy)
        with copy.open("rb") as file:
            os.fsync(file.fileno())
        os.truncate(log, whole)
    except OSError as error:
        copy.unlink(missing_ok=True)
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise SystemExit(f"bdca: cannot mend the end of {log}: {error.strerror}") from None
        with _mapped(log) as content:
            end = content[whole:]
        os.truncate(log, whole)
        kept = "the disk is too full for a copy"
        with suppress(OSError):
            copy.write_bytes(end)
            kept += f" of more than those bytes, which are in {copy}"
    logger.warning(
        "the last %d bytes of %s were damaged and are dropped; all before them is kept, and %s",
        size - whole,
        log,
        kept,
    )


def _advice(log: Path, whole: int, damage: int, later: list[Path], stamp: str) -> str:
    commands = [
        ["cp", "-R", str(log.parent), str(log.parent.with_name(f"damaged-{stamp}"))],
        ["truncate", "-s", str(whole), str(log)],
        *(["truncate", "-s", "0", str(each)] for each in later),
    ]
    return (
        f"bdca: {log} is damaged at byte {damage}, and whole records follow, so nothing was "
        "changed. Restore a backup, or give up every change after the damage with:\n\n  "
        + " && ".join(map(shlex.join, commands))
    )
