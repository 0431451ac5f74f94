"""The Lua scripts that make each change to the store atomic, and the constants they share."""

from importlib.resources import files

from bdca_jobs.store.permissions import COMMANDS

FORMAT = 2
"""Stamped on every record. Raise it when older code could misread what newer code stores."""
PREFIX = "bdca:v1:"
QUEUE = PREFIX + "queue"
TASK = "bdca.run"
BUCKETS_S = (0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300, 1800)

_FOLDER = files(__package__) / "lua"
# Each may use those before it.
_SHARED = ("keys", "room", "bundles", "queue", "records", "deliveries", "parts", "trace")


def script_source(name: str) -> str:
    """A script with the constants and shared functions put in after its line of flags."""
    flags, body = (_FOLDER / f"{name}.lua").read_text("utf-8").split("\n", 1)
    constants = (
        f"local FORMAT, PREFIX, TASK = {FORMAT}, '{PREFIX}', '{TASK}'\n"
        f"local BUCKETS_S = {{ {', '.join(map(str, BUCKETS_S))} }}"
    )
    parts = list(_SHARED)
    if "no-writes" not in flags:
        counts = ", ".join(f"{command} = {count}" for command, count in COMMANDS.items())
        constants += f"\nlocal COMMANDS = {{ {counts} }}"
        parts.insert(0, "permissions")
    shared = [(_FOLDER / "shared" / f"{part}.lua").read_text("utf-8") for part in parts]
    return "\n".join([flags, constants, *shared, body])
