"""Which addresses may be linked. This goes by their text alone, and so touches nothing outside."""

import glob
import re
from pathlib import Path
from urllib.parse import unquote

from bdca_jobs.links.disk import DiskSource
from bdca_jobs.links.source import Names, Source, not_allowed
from bdca_jobs.settings import Settings

_WILDCARDS = re.compile(r"([*?\[\]])")
_DEEPEST = 64


def allowed_source(uri: str, settings: Settings, data_dir: Path | None = None) -> Source:
    """Where `uri` leads, if that lies under one of `source_urls`. Whole names are compared."""
    scheme, written = _split(uri)
    if len(written) > _DEEPEST or not all(map(_is_plain, written)):
        raise not_allowed("must be file:///path or s3://bucket/path, without `.`, `..` or `//`")
    fixed = next((at for at, name in enumerate(written) if _WILDCARDS.search(name)), len(written))
    path, pattern = _decoded(written[:fixed]), tuple(map(_as_pattern, written[fixed:]))
    prefixes = [
        _decoded(names) for kind, names in map(_split, settings.source_urls) if kind == scheme
    ]
    if not (depths := [len(prefix) for prefix in prefixes if path[: len(prefix)] == prefix]):
        raise not_allowed()
    blob_scheme, blobs = _split(settings.blob_url or "")
    own = ["/".join(_decoded(blobs))] if blob_scheme == scheme else []
    if scheme == "s3://":
        return source_type(uri)(path[0], path[1:], pattern, tuple(own))
    folders = [f"/{folder}" for folder in own] + ([str(data_dir)] if data_dir else [])
    depth = max(depths)
    return DiskSource("/" + "/".join(path[:depth]), path[depth:], pattern, tuple(folders))


def source_type(uri: str) -> type[Source]:
    if not uri.startswith("s3:"):
        return DiskSource
    # Only a deployment on S3 pays for importing its client.
    from bdca_jobs.links.bucket import BucketSource

    return BucketSource


def _split(uri: str) -> tuple[str, Names]:
    for scheme in ("file:///", "s3://"):
        if uri.startswith(scheme):
            path = uri.removeprefix(scheme).removesuffix("/")
            return scheme, tuple(path.split("/")) if path else ()
    return "", ("",)


def _decoded(names: Names) -> Names:
    return tuple(map(unquote, names))


def _is_plain(written: str) -> bool:
    """Whether it names something within its folder, however often a server may decode it."""
    name = unquote(written)
    if "/" in name:
        return False
    while (plainer := unquote(name)) != name:
        name = plainer
    return name.isprintable() and not {"", ".", ".."} & set(re.split(r"[/\\]", name))


def _as_pattern(written: str) -> str:
    """A wildcard that is percent-encoded stands for itself."""
    pieces = enumerate(_WILDCARDS.split(written))
    return "".join(piece if at % 2 else glob.escape(unquote(piece)) for at, piece in pieces)
