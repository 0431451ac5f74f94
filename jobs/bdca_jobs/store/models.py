"""Models that their owners keep, independently of the jobs that made them."""

import hashlib

import numpy as np

from bdca_jobs.errors import Conflict, NotFound
from bdca_jobs.records import KeptModel, Page
from bdca_jobs.settings import Settings
from bdca_jobs.store.bundles import Bundles
from bdca_jobs.store.connection import Connection, refusal, to_json
from bdca_jobs.store.decoding import decode_model
from bdca_jobs.store.idempotency import Idempotency, Repeats
from bdca_tabular.documents import Bundle, Document
from bdca_tabular.messages import TooLarge


class Models:
    """A model is its document's JSON and a summary for listings. It lasts until it is deleted."""

    def __init__(self, connection: Connection, bundles: Bundles, settings: Settings) -> None:
        self._connection = connection
        self._bundles = bundles
        self._settings = settings
        self.repeats = Repeats(connection, "model", self.get)

    async def add(
        self, owner: str, content: bytes, summary: Document, idempotency: Idempotency | None = None
    ) -> KeptModel:
        if len(content) > (limit := self._settings.max_model_bytes):
            raise TooLarge(
                "model_too_large", f"the model has {len(content):,} bytes; the limit is {limit:,}"
            )
        if idempotency:
            former = to_json([idempotency.key, summary]) + content
            idempotency.former = hashlib.sha256(former).hexdigest()
        bundle = Bundle(summary, {"content": np.frombuffer(content, np.uint8)})
        staged = await self._bundles.stage_data(bundle)
        model_id = await self._connection.run(
            "add_model",
            owner=owner,
            id=staged,
            max_models=self._settings.max_models,
            **(idempotency.arguments() if idempotency else {}),
        )
        if model_id is None:
            detail = (
                f"the limit is {self._settings.max_models:,} models; delete one to keep another"
            )
            raise Conflict("too_many_models", detail)
        await self._connection.confirm_written()
        return await self.get(owner, model_id.decode())

    async def get(self, owner: str, model_id: str) -> KeptModel:
        if answer := await self._connection.run("read_model", owner=owner, id=model_id):
            return decode_model(answer)
        raise refusal("model_not_found")

    async def rename(self, owner: str, model_id: str, names: Document) -> KeptModel:
        """Set `name`, `cluster_names` or both in the summary. The content never changes."""
        fields = {field: to_json(value).decode() for field, value in names.items()}
        await self._connection.run("rename_model", owner=owner, id=model_id, **fields)
        await self._connection.confirm_written()
        return await self.get(owner, model_id)

    async def content(self, model: KeptModel) -> bytes:
        """The JSON of the model's document."""
        try:
            return (await self._bundles.load(model.id)).arrays["content"].tobytes()
        except NotFound:
            raise refusal("model_not_found") from None

    async def page(
        self, owner: str, *, before: int | None = None, limit: int = 50
    ) -> Page[KeptModel]:
        return await self._connection.page(
            "list_models", decode_model, before, owner=owner, limit=limit
        )

    async def delete(self, owner: str, model_id: str) -> None:
        if not await self._connection.delete("delete_model", owner=owner, id=model_id):
            raise refusal("model_not_found")
