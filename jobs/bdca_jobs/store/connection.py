"""Talking to Redis: every call has a time bound, and every failure becomes a refusal."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

import orjson
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.commands.core import AsyncScript
from redis.exceptions import (
    AuthenticationError,
    MasterDownError,
    NoPermissionError,
    NoScriptError,
    OutOfMemoryError,
    ReadOnlyError,
    RedisError,
    ResponseError,
)

from bdca_jobs.errors import Busy, Expired, NotFound, Unavailable
from bdca_jobs.records import Item, Page
from bdca_jobs.store.scripts import PREFIX, script_source
from bdca_tabular.messages import Invalid, Refusal

TIMEOUT_S = 2.5
_MAX_CONNECTIONS = 32
_LONGEST_REASON = 200
_DELETE_PATIENCE_S, _DELETE_PAUSE_S = 2, 0.1
_ONE_PRIMARY = "Redis is in cluster mode, and the service needs a single primary"
# What is needed of a server that answers with these words.
_NEEDS = {
    "unexpected symbol near '#'": "Redis is too old; the service needs 7.0 or later, or Valkey",
    "DB index is out of range": "Redis has no database of the number in BDCA_REDIS_URL; choose a "
    "lower one, such as 0",
    "Can not run script on cluster": _ONE_PRIMARY,
    "not allowed in cluster mode": _ONE_PRIMARY,
    "not allowed from script": "Redis forbids a command inside scripts; the service needs a server "
    "whose scripts may call INFO",
}


class Unfit(Unavailable):
    """The server will not do until an operator changes it, or the URL."""


def refusal(code: str) -> Refusal:
    """The error for one of the store's codes, such as a script answers with."""
    refusals = (
        NotFound("job_not_found", "there is no job with this id"),
        Expired("job_expired", "this job has expired, and its result is no longer kept"),
        NotFound("dataset_not_found", "there is no data set with this id; it may have expired"),
        NotFound("model_not_found", "there is no model with this id"),
        Invalid("idempotency_mismatch", "this Idempotency-Key was used for a different request"),
        Busy("queue_full", "too many jobs are queued, in all or for this key; try again later"),
        Unavailable(
            "store_full",
            "the job store is short of memory or disk space; delete jobs or data sets that "
            "you no longer need, or try again later",
        ),
        Unavailable("store_unavailable", "the job store does not answer; try again shortly"),
    )
    return next(error for error in refusals if error.code == code)


def to_json(value: object) -> bytes:
    # `default` sees the arrays that orjson cannot read in place, such as strided ones.
    return orjson.dumps(
        value,
        default=lambda array: array.tolist(),
        option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS,
    )


def text_fields(flat: list[bytes]) -> dict[str, str]:
    """A hash as a script returns it."""
    return {flat[i].decode(): flat[i + 1].decode() for i in range(0, len(flat), 2)}


class Connection:
    """A pool of connections to one Redis."""

    def __init__(self, url: str) -> None:
        # No retries: a write that timed out may still happen, so only its caller can repeat it.
        pool = BlockingConnectionPool.from_url(
            url,
            max_connections=_MAX_CONNECTIONS,
            timeout=None,
            socket_timeout=None,
            retry=Retry(NoBackoff(), 0),
            protocol=2,
        )
        self._client = Redis.from_pool(pool)
        self._scripts: dict[str, AsyncScript] = {}

    async def close(self) -> None:
        await self._client.aclose()

    @asynccontextmanager
    async def exchange(self) -> AsyncIterator[Redis]:
        """The client, for one round trip."""
        try:
            async with asyncio.timeout(TIMEOUT_S):
                yield self._client
        except (RedisError, OSError) as error:
            message = str(error)
            if message.startswith("REFUSED "):
                raise refusal(message.split()[1]) from None
            # Within a transaction's error, the cause is only named in the text.
            if isinstance(error, OutOfMemoryError) or "OOM " in message or "MISCONF" in message:
                raise refusal("store_full") from error
            if _is_denial(error):
                raise _forbidden(message) from error
            if need := _need(error):
                raise Unfit("store_unavailable", need) from error
            if isinstance(error, ReadOnlyError | MasterDownError):
                # After a failover the address leads to the new primary, but only new connections
                # do. One that is in use now meets this error at its next write.
                await self._client.connection_pool.disconnect(inuse_connections=False)
                raise Unavailable(
                    "store_unavailable", "the job store is read-only; try again shortly"
                ) from error
            if isinstance(error, ResponseError) and not _is_passing(error):
                raise
            raise refusal("store_unavailable") from error

    async def run(self, script: str, *documents: bytes, **arguments: object) -> Any:
        """Run a script. Arguments that are None reach it as nil."""
        if script not in self._scripts:
            self._scripts[script] = self._client.register_script(script_source(script))
        given = {name: value for name, value in arguments.items() if value is not None}
        async with self.exchange():
            return await self._scripts[script](args=[to_json(given), *documents])

    async def delete(self, script: str, **arguments: Any) -> Any:
        """Run a script that deletes. If the disk has just filled, `bdca serve` soon makes room."""
        deadline = time.monotonic() + _DELETE_PATIENCE_S
        while True:
            try:
                return await self.run(script, **arguments)
            except Unavailable as error:
                if isinstance(error, Unfit) or time.monotonic() > deadline:
                    raise
            await asyncio.sleep(_DELETE_PAUSE_S)

    async def page(
        self, script: str, decode: Callable[[Any], Item], before: int | None, **arguments: object
    ) -> Page[Item]:
        """Run a script that lists records. The cursor goes as text, which Lua does not round."""
        cursor = None if before is None else str(before)
        found, following = await self.run(script, before=cursor, **arguments)
        return Page([decode(each) for each in found], following)

    async def confirm_written(self) -> None:
        """Redis acknowledges the first write that its disk refuses, and fails a PING after it."""
        async with self.exchange() as client:
            await client.ping()


def _is_denial(error: Exception) -> bool:
    """Inside a script, each version of Redis has its own words for a command that an ACL denies."""
    phrases = ("ACL failure", "The user executing the script can't")
    return isinstance(error, NoPermissionError) or any(phrase in str(error) for phrase in phrases)


def _need(error: Exception) -> str | None:
    if isinstance(error, AuthenticationError):
        return "Redis refuses the login; BDCA_REDIS_URL needs the right user and password"
    return next((need for words, need in _NEEDS.items() if words in str(error)), None)


def _forbidden(reason: str) -> Unfit:
    return Unfit(
        "store_forbidden",
        f"the Redis user lacks permissions: {reason[:_LONGEST_REASON]}. The ACL rules "
        f"`~{PREFIX}* &{PREFIX}* +@all` are enough, and the manual lists the least ones",
    )


def _is_passing(error: ResponseError) -> bool:
    """Whether the server is busy, restarting or short of replicas, rather than rejecting us."""
    return isinstance(error, NoScriptError) or str(error).startswith(("BUSY", "NOREPLICAS"))
