"""Every setting, read from `BDCA_*` environment variables."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from tabular.limits import MIB, Limits

DAY_S = 24 * 3600


class Settings(BaseSettings, Limits):
    """docs/operations.md describes each field."""

    model_config = SettingsConfigDict(
        env_prefix="BDCA_",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    redis_url: SecretStr = SecretStr("redis://localhost:6379/0")
    store_bytes: PositiveInt = 2048 * MIB
    retention_s: Annotated[float, Field(gt=0, le=36_500 * DAY_S)] = 7 * DAY_S
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: Annotated[tuple[SecretStr, ...], NoDecode] = ()
    allow_unauthenticated: bool = False
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()

    concurrency: PositiveInt | None = None
    threads: PositiveInt | None = None
    cache_bytes: PositiveInt = 512 * MIB
    lease_s: Annotated[float, Field(ge=1)] = 15
    max_attempts: PositiveInt = 3

    max_options_bytes: PositiveInt = 4 * MIB
    max_stall_s: PositiveFloat = 20
    max_k: PositiveInt = 10_000
    max_centroid_values: PositiveInt = 5_000_000
    max_queued_jobs: PositiveInt = 10_000
    max_time_limit_s: PositiveFloat = 3600
    max_iterations: PositiveInt = 1_000_000
    max_trace_entries: Annotated[int, Field(ge=4)] = 10_000
    max_trace_bytes: Annotated[int, Field(ge=4096)] = 16 * MIB

    @field_validator("api_keys", "allowed_hosts", mode="before")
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

    @property
    def retention_ms(self) -> int:
        return max(1, round(1000 * self.retention_s))

    @property
    def lease_ms(self) -> int:
        return round(1000 * self.lease_s)
