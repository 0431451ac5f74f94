"""Starting a clustering job from a model."""

import asyncio

from bdca_jobs.specs.clustering import ClusteringSpec, start_from
from bdca_service.bodies.documents import validate
from bdca_service.requests.caller import Caller
from bdca_service.requests.fitted import any_model
from bdca_service.requests.intake import Source
from bdca_tabular.messages import Invalid


async def with_model(caller: Caller, spec: ClusteringSpec, source: Source) -> ClusteringSpec:
    """The spec with its model's centroids and options, so that the job needs the model no more."""
    if spec.model_id is None:
        return spec
    if spec.init is not None:
        raise Invalid("invalid_option", "give either init or model_id")
    model = await any_model(caller, spec.model_id)
    if spec.k and spec.k != len(model.centres):
        detail = f"the model has {len(model.centres)} centroids, but k is {spec.k}"
        raise Invalid("invalid_option", detail)
    given = spec.model_dump(exclude_unset=True, exclude_none=True)
    has_header = await source.has_header(caller)
    return await asyncio.to_thread(
        lambda: validate(ClusteringSpec, start_from(model, has_header=has_header) | given)
    )
