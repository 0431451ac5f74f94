"""Every setting, read from `BDCA_*` environment variables."""

import hashlib
import math
import re
from functools import cached_property
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from bdca_tabular.limits import MIB, TableLimits

DAY_S = 24 * 3600

_BLOB_URL = re.compile(r"file:///[^?#]+|s3://[\w.-]+(/[\w.=-]+)*/?", re.ASCII)
_SOURCE_URL = re.compile(r"(file://(?=/)|s3://[\w.-]+)(/(?!\.\.?(/|$))[^/*?\[\]]+)*/?")
_PATH = re.compile(r"(/[\w.~-]+)*", re.ASCII)
_HOST_AND_PORT = re.compile(r"([\w.-]+|\[[\da-fA-F:.]+\])(:\d{1,5})?")
_WEBHOOK_SECRET = re.compile(r"whsec_([A-Za-z0-9+/]{4})+([A-Za-z0-9+/]{2,3}={0,2})?")


def owner_of(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()


class Settings(BaseSettings, TableLimits):
    """docs/operations.md describes each field."""

    model_config = SettingsConfigDict(
        env_prefix="BDCA_",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    redis_url: SecretStr = SecretStr("redis://localhost:6379/0")
    blob_url: str | None = None
    source_urls: Annotated[tuple[str, ...], NoDecode] = ()
    dask_url: str | None = None
    max_inline_bytes: PositiveInt = MIB // 4
    store_bytes: PositiveInt = 2048 * MIB
    retention_s: Annotated[float, Field(gt=0, le=36_500 * DAY_S)] = 7 * DAY_S
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    allow_unauthenticated: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    root_path: str = ""
    webhook_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    webhook_secret: SecretStr | None = None

    concurrency: PositiveInt | None = None
    threads: PositiveInt | None = None
    cache_bytes: PositiveInt = 4096 * MIB
    lease_s: Annotated[float, Field(ge=1)] = 15
    max_attempts: PositiveInt = 3

    max_binary_bytes: PositiveInt = 8192 * MIB
    max_binary_values: PositiveInt = 2_000_000_000
    max_options_bytes: PositiveInt = 4 * MIB
    max_stall_s: PositiveFloat = 20
    max_k: PositiveInt = 10_000
    max_centroid_values: PositiveInt = 5_000_000
    max_models: PositiveInt = 1000
    max_model_bytes: PositiveInt = 30 * MIB
    max_queued_jobs: PositiveInt = 10_000
    max_queued_jobs_per_key: PositiveInt | None = None
    max_time_limit_s: PositiveFloat = 3600
    max_iterations: PositiveInt = 1_000_000
    max_trace_entries: Annotated[int, Field(ge=4)] = 10_000
    max_trace_bytes: Annotated[int, Field(ge=4096)] = 16 * MIB

    @field_validator("api_keys", "allowed_hosts", "webhook_hosts", "source_urls", mode="before")
    @classmethod
    def _split_list(cls, text: object) -> object:
        if not isinstance(text, str):
            return text
        named = [item.strip() for item in text.split(",") if item.strip()]
        if not named:
            raise ValueError("it is set, but names nothing")
        return named

    @field_validator("redis_url")
    @classmethod
    def _check_scheme(cls, url: SecretStr) -> SecretStr:
        if urlsplit(url.get_secret_value()).scheme not in ("redis", "rediss", "unix"):
            raise ValueError("it must start with redis://, rediss:// or unix://")
        return url

    @field_validator("blob_url")
    @classmethod
    def _check_blob_url(cls, url: str | None) -> str | None:
        if url is not None and not _BLOB_URL.fullmatch(url):
            raise ValueError("it must be file:///folder or s3://bucket/prefix")
        return url

    @field_validator("source_urls")
    @classmethod
    def _check_source_urls(cls, urls: tuple[str, ...]) -> tuple[str, ...]:
        if not all(map(_SOURCE_URL.fullmatch, urls)):
            raise ValueError(
                "it must list file:///folder or s3://bucket/prefix values, without `..` or a glob"
            )
        return urls

    @field_validator("dask_url")
    @classmethod
    def _check_dask_url(cls, url: str | None) -> str | None:
        if url is not None and not _HOST_AND_PORT.fullmatch(re.sub("^(tcp|tls)://", "", url)):
            raise ValueError("it must be a scheduler's address, such as tcp://host:8786")
        return url

    @field_validator("root_path")
    @classmethod
    def _check_path(cls, path: str) -> str:
        if not _PATH.fullmatch(path.rstrip("/")):
            raise ValueError("it must be a path, such as /tools/bdca")
        return path.rstrip("/")

    @field_validator("webhook_hosts")
    @classmethod
    def _check_hosts(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        if not all(map(_HOST_AND_PORT.fullmatch, hosts)):
            raise ValueError("it must list `host` or `host:port` values, without schemes or paths")
        return hosts

    @field_validator("webhook_secret")
    @classmethod
    def _check_secret(cls, secret: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        if secret is None and info.data.get("webhook_hosts"):
            raise ValueError("it is needed to sign the webhooks that BDCA_WEBHOOK_HOSTS allows")
        if secret is not None and not _WEBHOOK_SECRET.fullmatch(secret.get_secret_value()):
            raise ValueError("it must be whsec_ followed by random bytes in base64")
        return secret

    @cached_property
    def binary_limits(self) -> TableLimits:
        """The limits for NPY and Parquet. They are higher with a blob store.

        A limit for every body that the operator has set holds for these formats as well.
        """
        limits = {name: getattr(self, name) for name in TableLimits.model_fields}
        if self.blob_url is not None:
            higher = {"max_body_bytes": self.max_binary_bytes, "max_values": self.max_binary_values}
            for name, limit in higher.items():
                limits[name] = min(limit, limits[name]) if name in self.model_fields_set else limit
            limits["max_transfer_s"] = self.transfer_s(limits["max_body_bytes"])
        return TableLimits(**limits)

    def transfer_s(self, size_bytes: int) -> float:
        """How long a body may take. Unless the operator has set that, a larger one has longer."""
        if "max_transfer_s" in self.model_fields_set:
            return self.max_transfer_s
        return self.max_transfer_s * max(1, size_bytes / self.max_body_bytes)

    @cached_property
    def owners(self) -> list[str]:
        """For each API key, the name under which its jobs and data are kept."""
        return [owner_of(key.get_secret_value().encode()) for key in self.api_keys]

    def key_label(self, owner: str) -> str:
        """The position of the owner's key, from 1. It is 0 for no key, or one that is withdrawn."""
        return str(self.owners.index(owner) + 1 if owner in self.owners else 0)

    @property
    def most_stored_centroid_values(self) -> float:
        """More would not reach Redis in one write. A blob store takes any number."""
        return self.max_centroid_values if self.blob_url is None else math.inf

    @property
    def queued_jobs_per_key(self) -> int:
        shares = min(2, len(set(self.owners)) or 1)
        return self.max_queued_jobs_per_key or max(1, self.max_queued_jobs // shares)

    @property
    def retention_ms(self) -> int:
        return max(1, round(1000 * self.retention_s))

    @property
    def lease_ms(self) -> int:
        return round(1000 * self.lease_s)
