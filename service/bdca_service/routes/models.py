"""Models that are kept until they are deleted."""

import hashlib
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Self

import orjson
from fastapi import APIRouter, Request, Response
from pydantic import Field, SkipValidation, model_validator

from bdca_jobs.records import KeptModel
from bdca_jobs.settings import Settings
from bdca_jobs.specs.base import Name
from bdca_jobs.store.idempotency import Idempotency
from bdca_service.bodies.documents import parse_object, validate
from bdca_service.bodies.transfer import receive_json
from bdca_service.requests import fitted
from bdca_service.requests.caller import Admitted, Before, Caller, PageSize
from bdca_service.requests.intake import read_options
from bdca_service.requests.repeats import IdempotencyKey, identify
from bdca_service.responses.answers import answer, encode
from bdca_service.responses.problems import BODY_REFUSALS, problems
from bdca_service.schema.reference import json_request
from bdca_solver.options import Metric
from bdca_tabular.documents import Document, Output, Strict
from bdca_tabular.messages import Invalid, TooLarge
from bdca_tabular.model import Model, ModelDocument
from bdca_tabular.options import ClusterNames, TransformName

router = APIRouter(prefix="/v1/models", tags=["models"])

_EXAMPLE = {
    "name": "two spots",
    "model": {
        "format": 1,
        "columns": [{"name": "x"}, {"name": "y"}],
        "missing": "refuse",
        "table": {"columns": ["x", "y"], "has_header": True},
        "transform": {"name": "none"},
        "centroids": [[0, 0], [10, 10]],
    },
}


class NewModel(Strict):
    """A model to keep: that of a job, or a document from any server."""

    job_id: Annotated[str, Field(max_length=64)] | None = None
    # `Model.from_document` checks it, and more than its schema can say.
    model: SkipValidation[ModelDocument | None] = None
    name: Name | None = None
    """By default, the job's name."""

    @model_validator(mode="after")
    def _require_one(self) -> Self:
        if (self.job_id is None) == (self.model is None):
            raise ValueError("give either job_id or model")
        return self


class NewNames(Strict):
    """A field that is left out stays as it is, and null removes it."""

    name: Name | None = None
    cluster_names: ClusterNames | None = None
    """One for each cluster, in the order of their labels."""


class ModelSummary(Output):
    id: str
    name: str | None
    created_at: datetime
    k: int
    columns: list[str]
    """Those that a table needs in order to be labelled."""
    transform: TransformName
    metric: Metric = "euclidean"
    cluster_names: list[str] | None = None
    bytes: int
    """The size of its document."""


class WholeModel(ModelSummary):
    model: ModelDocument


class ModelPage(Output):
    models: list[ModelSummary]
    next: int | None
    """The `before` of the following page."""


class _Encoded:
    """A model as it is stored."""

    def __init__(self, model: Model) -> None:
        # The clusters' names can change, so they are kept in the summary alone.
        self.content = encode(replace(model, cluster_names=None).to_document())
        names = encode(model.cluster_names) if model.cluster_names else b""
        self.digest = hashlib.sha256(self.content + names).hexdigest()
        self.summary = {
            "k": model.k,
            "columns": model.inputs,
            "transform": model.transform.name,
            "bytes": len(self.content),
        }
        # The summary is part of an earlier release's fingerprint, which had no metric.
        if model.metric != "euclidean":
            self.summary["metric"] = model.metric
        if model.cluster_names is not None:
            self.summary["cluster_names"] = model.cluster_names


@router.post(
    "",
    status_code=201,
    response_model=ModelSummary,
    responses=problems(404, 409, 410, *BODY_REFUSALS),
    openapi_extra=json_request(NewModel, _EXAMPLE, with_data=False),
)
async def add_model(
    request: Request, caller: Admitted, idempotency_key: IdempotencyKey = None
) -> Response:
    """Keep a model until it is deleted."""
    source, name = await _read_model(request, caller)
    sent = source if isinstance(source, str) else source.digest
    idempotency = await identify(idempotency_key, "model", {"called": name}, sent)
    keep = partial(_keep, caller, source, name, idempotency)
    kept = await caller.store.models.repeats.once(caller.owner, idempotency, keep)
    return answer(_describe(kept), 201, {"Location": f"{router.prefix}/{kept.id}"})


@router.get("", response_model=ModelPage, responses=problems())
async def list_models(caller: Admitted, before: Before = None, limit: PageSize = 50) -> Response:
    """Newest first."""
    page = await caller.store.models.page(caller.owner, before=before, limit=limit)
    return answer({"models": [_describe(kept) for kept in page.items], "next": page.next})


@router.get("/{model_id}", response_model=WholeModel, responses=problems(404, 410))
async def get_model(model_id: str, caller: Admitted) -> Response:
    """Its summary, with its document under `model`."""
    kept = await caller.store.models.get(caller.owner, model_id)
    content = await caller.store.models.content(kept)
    if names := kept.summary.get("cluster_names"):
        content = b'{"cluster_names":%b,%b' % (encode(names), content[1:])
    return answer(_describe(kept) | {"model": orjson.Fragment(content)})


@router.patch(
    "/{model_id}",
    response_model=ModelSummary,
    responses=problems(404, *BODY_REFUSALS),
    openapi_extra=json_request(NewNames, {"name": "segments of June"}, with_data=False),
)
async def rename_model(model_id: str, request: Request, caller: Admitted) -> Response:
    """Rename a model, or name its clusters."""
    models = caller.store.models
    k = (await models.get(caller.owner, model_id)).summary["k"]
    new = await read_options(request, caller, NewNames)
    if new.cluster_names and (count := len(new.cluster_names)) != k:
        raise Invalid("invalid_option", f"cluster_names holds {count}, but the model's k is {k}")
    kept = await models.rename(caller.owner, model_id, new.model_dump(exclude_unset=True))
    return answer(_describe(kept))


@router.delete("/{model_id}", status_code=204, responses=problems(404))
async def delete_model(model_id: str, caller: Admitted) -> None:
    """Jobs that were started from it still run."""
    await caller.store.models.delete(caller.owner, model_id)


async def _read_model(request: Request, caller: Caller) -> tuple[_Encoded | str, str | None]:
    """The model that the request holds or the id of its job, and what to call it."""
    settings = caller.settings

    def read() -> tuple[_Encoded | str, str | None]:
        new = _parse(body.read(), settings)
        source = _Encoded(_import(new.model, settings)) if new.job_id is None else new.job_id
        return source, new.name

    async with receive_json(request, settings) as body:
        return await caller.compute(read, body.size)


async def _keep(
    caller: Caller, source: _Encoded | str, name: str | None, idempotency: Idempotency | None
) -> KeptModel:
    if isinstance(source, str):
        job = await caller.job(source)
        model, name = await fitted.job_model(caller, job.id), name or job.name
        fitted.require_writable(model, caller.settings)
        source = await caller.compute(partial(_Encoded, model), model.size_bytes)
    summary = {"name": name, **source.summary}
    return await caller.store.models.add(caller.owner, source.content, summary, idempotency)


def _parse(text: bytes, settings: Settings) -> NewModel:
    try:
        return validate(NewModel, parse_object(text, settings.max_json_bytes))
    except TooLarge:
        raise TooLarge("model_too_large", "the model holds too many values") from None


def _import(document: Any, settings: Settings) -> Model:
    """A model from elsewhere may be no larger than one that a job could make here."""
    model = Model.from_document(document)
    most_columns = settings.max_sparse_columns if model.intake.is_sparse else settings.max_columns
    for subject, size, limit in (
        ("centroids", model.k, settings.max_k),
        ("columns", len(model.columns), most_columns),
        ("values in its centroids", model.centres.size, settings.most_stored_centroid_values),
    ):
        if size > limit:
            raise Invalid("limit_exceeded", f"the model has {size} {subject}; the limit is {limit}")
    return model


def _describe(kept: KeptModel) -> Document:
    unsaid = {"metric": "euclidean", "cluster_names": None}
    return {"id": kept.id, "created_at": kept.created_at, **unsaid, **kept.summary}
