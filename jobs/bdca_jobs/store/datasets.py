"""Data sets that are stored once and named by many jobs."""

from collections.abc import Sequence

from bdca_jobs.records import Dataset, Page
from bdca_jobs.settings import Settings
from bdca_jobs.store.bundles import Bundles
from bdca_jobs.store.connection import Connection
from bdca_jobs.store.decoding import decode_dataset
from bdca_jobs.store.idempotency import Idempotency, Repeats
from bdca_tabular.documents import Bundle


class Datasets:
    """A data set lasts for the retention time, and beyond it as long as any job that uses it."""

    def __init__(self, connection: Connection, bundles: Bundles, settings: Settings) -> None:
        self._connection = connection
        self._bundles = bundles
        self._settings = settings
        self.repeats = Repeats(connection, "dataset", self.get)

    async def add(
        self, owner: str, bundle: Bundle, idempotency: Idempotency | None = None
    ) -> Dataset:
        staged = await self._bundles.stage_data(bundle)
        answer = await self._connection.run(
            "add_dataset",
            owner=owner,
            id=staged,
            retention=self._settings.retention_ms,
            **(idempotency.arguments() if idempotency else {}),
        )
        await self._connection.confirm_written()
        return decode_dataset(answer)

    async def get(self, owner: str, dataset_id: str) -> Dataset:
        answer = await self._connection.run("read_dataset", owner=owner, id=dataset_id)
        return decode_dataset(answer)

    async def load(self, owner: str, dataset_id: str, names: Sequence[str] | None = None) -> Bundle:
        await self.get(owner, dataset_id)
        return await self._bundles.load(dataset_id, names)

    async def page(
        self, owner: str, *, before: int | None = None, limit: int = 50
    ) -> Page[Dataset]:
        return await self._connection.page(
            "list_datasets", decode_dataset, before, owner=owner, limit=limit
        )

    async def delete(self, owner: str, dataset_id: str) -> None:
        await self._connection.delete("delete_dataset", owner=owner, id=dataset_id)
