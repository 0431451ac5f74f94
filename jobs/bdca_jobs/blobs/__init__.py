"""Blobs: the files, in a folder or an S3 bucket, that hold large bundles.

This package reads and writes them, and knows no Redis. `store.blobs` decides which may exist.
"""

from pathlib import Path
from urllib.parse import unquote, urlsplit

from bdca_jobs.blobs.backend import Backend
from bdca_jobs.blobs.folder import Folder


def open_backend(url: str) -> Backend:
    """The blob store at `file:///folder` or `s3://bucket/prefix`. It need not be reachable yet.

    Raises `BadSetting` if an `AWS_*` variable is unfit.
    """
    parts = urlsplit(url)
    if parts.scheme == "file":
        return Folder(Path(unquote(parts.path)))
    # Only a deployment on S3 pays for importing its client.
    from bdca_jobs.blobs.bucket import Bucket

    return Bucket(parts.netloc, unquote(parts.path).strip("/"))
