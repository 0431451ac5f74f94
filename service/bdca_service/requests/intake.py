"""The three ways in which a request brings its input: options alone, JSON with data, a file."""

import asyncio
import dataclasses
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Annotated, Self

from fastapi import Request
from pydantic import BaseModel, Field, model_validator

from bdca_jobs.links.record import Link, is_linked
from bdca_jobs.settings import Settings
from bdca_jobs.specs.base import Spec
from bdca_service.bodies.contents import TableFile
from bdca_service.bodies.documents import Fields, Model, read_object, validate
from bdca_service.bodies.query import QueryOptions
from bdca_service.bodies.transfer import declared_size, is_form, receive, receive_json
from bdca_service.requests.caller import Caller
from bdca_service.requests.fitted import load_table, original_bytes
from bdca_service.requests.links import load_link
from bdca_service.webhooks.hosts import allowed_url
from bdca_solver.arrays import Floats
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Bundle, Document, Strict
from bdca_tabular.limits import MIB
from bdca_tabular.messages import Invalid
from bdca_tabular.options import FileOptions
from bdca_tabular.precedent import Precedent
from bdca_tabular.table import Table

_STORED_VALUE_BYTES = 12
"""A double and its index."""


class DataFields(Strict):
    points: list[list[float | None]] | list[float | None] | None = None
    """The data as rows, or one column as a flat list. Give this or `dataset_id`."""
    dataset_id: Annotated[str, Field(max_length=64)] | None = None
    """A stored data set."""

    @model_validator(mode="after")
    def _require_one(self) -> Self:
        if (self.points is None) == (self.dataset_id is None):
            raise ValueError("give the data as either points or dataset_id")
        return self


@dataclass(frozen=True, slots=True)
class Source:
    """A request's data: a table that came with it, or the id of a stored one."""

    data: Table | str
    weights: Floats | None
    filename: str | None = None

    async def outline(self, caller: Caller) -> Table:
        """A stored table comes without its rows."""
        if isinstance(self.data, Table):
            return self.data
        return Table.outline((await caller.store.datasets.get(caller.owner, self.data)).document)

    async def link(self, caller: Caller) -> Link | None:
        """None unless it is a linked data set."""
        if isinstance(self.data, Table):
            return None
        described = (await caller.store.datasets.get(caller.owner, self.data)).document
        load = partial(caller.store.datasets.load, caller.owner, self.data)
        return await load_link(caller, described, load)

    def as_sent(self) -> Bundle | str:
        """What the request itself holds of its data."""
        if isinstance(self.data, Table):
            return dataclasses.replace(self.data, weights=self.weights).to_bundle()
        if self.weights is None:
            return self.data
        return Bundle({"dataset_id": self.data}, {"weights": self.weights})

    @asynccontextmanager
    async def table(self, caller: Caller, *, with_original: bool = False) -> AsyncIterator[Table]:
        """A stored table comes without its file, unless that is asked for."""
        if isinstance(self.data, Table):
            yield dataclasses.replace(self.data, weights=self.weights)
            return
        described = (await caller.store.datasets.get(caller.owner, self.data)).document
        if is_linked(described):
            raise Invalid(
                "invalid_option",
                "a list of weights cannot be used with a linked data set; name a column of it",
            )
        size_bytes = 8 * described["rows"] * len(described["columns"])
        size_bytes += _STORED_VALUE_BYTES * sum(
            one["stored_values"] for one in described.get("sparse", ())
        )
        async with caller.memory_permit(size_bytes + with_original * original_bytes(described)):
            load = partial(caller.store.datasets.load, caller.owner, self.data)
            table = await load_table(load, with_original=with_original)
            yield dataclasses.replace(table, weights=self.weights)


async def read_options(request: Request, caller: Caller, model: type[Model]) -> Model:
    """A JSON body without data."""
    settings = caller.settings
    async with receive_json(request, settings) as body:

        def parse() -> Model:
            return _options(model, read_object(body.read(), (), settings).options, settings)

        return await caller.compute(parse, body.size)


@asynccontextmanager
async def read_json(
    request: Request, caller: Caller, model: type[Model]
) -> AsyncIterator[tuple[Model, Source]]:
    """A JSON body with `points` or `dataset_id` beside the model's fields."""
    settings = caller.settings

    def parse(text: bytes) -> tuple[Model, Source]:
        fields = read_object(text, ("points", *_listed_weights(model)), settings)
        points = fields.arrays.get("points")
        given = _take(fields.options, DataFields.model_fields)
        options = _options(model, fields.options, settings)
        named = validate(DataFields, given if points is None else {**given, "points": []})
        data = (named.dataset_id or "") if points is None else Table.of_numbers(points)
        return options, Source(data, _weights(fields))

    async with receive_json(request, settings) as body, caller.memory_permit(body.size):
        yield await caller.compute(lambda: parse(body.read()), body.size)


@asynccontextmanager
async def read_file(
    request: Request,
    caller: Caller,
    model: type[Model],
    defaults: FileOptions | None = None,
    precedent: Precedent | None = None,
    *,
    is_kept: bool = True,
) -> AsyncIterator[tuple[Model, Source]]:
    """A file as the body, with the model's fields in the query or in the form around it.

    A large NPY or Parquet table is a map of a file: of its future blob, if it `is_kept`.
    """
    settings = caller.settings
    inherited = defaults.model_dump(exclude_none=True) if defaults else {}

    def read_fields(form: list[tuple[str, str]]) -> tuple[Model, FileOptions, Floats | None]:
        query = file_query(model)
        # The rest of the query, such as `wait`, is the route's own.
        texts = [(name, text) for name, text in request.query_params.multi_items() if name in query]
        options = query.read(texts + [(name, text) for name, text in form if name != "options"])
        part = dict(form).get("options", "{}")
        fields = read_object(part.encode(), _listed_weights(model), settings)
        for name in options.keys() & {*fields.options, *fields.arrays}:
            raise Invalid("invalid_option", f"{name} is given twice")
        options |= fields.options
        dialect = validate(FileOptions, inherited | _take(options, FileOptions.model_fields))
        return _options(model, options, settings), dialect, _weights(fields)

    def parse() -> tuple[Model, Source]:
        options, dialect, weights = early or read_fields(envelope.fields())
        return options, Source(file.read_table(dialect, precedent), weights, envelope.filename)

    # Where all the options are in the query, a slip in them need not wait for the upload.
    early = None if is_form(request) else read_fields([])
    async with caller.store.drafts.spools(declared_size(request), is_kept=is_kept) as new_spool:
        file = TableFile(settings, lambda: MatrixBuilder(new_spool()))
        async with receive(request, settings, file) as envelope, caller.memory_permit(file.size):
            if file.is_tiny_text and early:
                parsed = parse()
            elif file.size > MIB:
                parsed = await asyncio.to_thread(parse)
            else:
                async with caller.lanes.small_files.hold(caller.owner):
                    parsed = await asyncio.to_thread(parse)
            async with caller.memory_permit(_sparse_bytes(parsed[1].data)):
                yield parsed


@cache
def file_query(model: type[BaseModel]) -> QueryOptions:
    return QueryOptions(model, FileOptions)


def _sparse_bytes(data: Table | str) -> int:
    """A small file can hold a large sparse matrix."""
    if isinstance(data, str) or not data.sparse_positions:
        return 0
    return 8 * data.rows + _STORED_VALUE_BYTES * data.stored_values


def _options(model: type[Model], fields: Document, settings: Settings) -> Model:
    options = validate(model, fields)
    if isinstance(options, Spec):
        options.check_limits(settings)
        if options.webhook is not None:
            allowed_url(options.webhook, settings)
    return options


def _take(fields: Document, names: Collection[str]) -> Document:
    return {name: fields.pop(name) for name in names if name in fields}


def _listed_weights(model: type[BaseModel]) -> tuple[str, ...]:
    """In a model, `weights` names a column. As a list it is data, and is read as data."""
    return ("weights",) if "weights" in model.model_fields else ()


def _weights(fields: Fields) -> Floats | None:
    weights = fields.arrays.get("weights")
    if weights is not None and weights.shape[1] != 1:
        raise Invalid("bad_weights", "weights must hold one number for each row")
    return None if weights is None else weights[:, 0]
