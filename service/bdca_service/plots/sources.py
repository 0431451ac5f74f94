"""Which plots a job has, and what each is drawn from.

Matplotlib is slow to import and most API processes never draw, so nothing here imports it.
"""

from dataclasses import dataclass, field
from typing import Literal

from bdca_jobs.errors import Conflict
from bdca_jobs.records import Job
from bdca_service.requests.caller import Caller
from bdca_service.requests.fitted import job_data, load_profile
from bdca_tabular.documents import Arrays, Bundle, Document
from bdca_tabular.model import Profiles

PlotName = Literal["clusters", "profile", "convergence", "path", "basins", "comparison", "sweep"]
ImageFormat = Literal["png", "svg"]


@dataclass(frozen=True)
class Source:
    """A job, with the parts of it that one plot needs."""

    job: Job
    result: Document = field(default_factory=dict)
    artifacts: Arrays = field(default_factory=dict)
    data: Bundle = field(default_factory=lambda: Bundle({}))
    trace: list[Document] = field(default_factory=list)
    profile: Profiles | None = None
    width: int | None = None
    """The width at which the plot will be shown, in a screen's pixels. None leaves it open."""


def require_plot(job: Job, name: PlotName) -> None:
    """Refuse a plot that this job can never have."""
    offered = _plots_of(job)
    if name not in offered:
        raise Conflict(
            "no_such_plot",
            f"this {job.kind} job has no `{name}` plot; it has: {', '.join(offered) or 'none'}",
        )
    if name == "path" and job.kind == "clustering" and job.request["trace"] != "full":
        raise Conflict("no_such_plot", "the `path` plot needs a job submitted with `trace=full`")


async def gather(caller: Caller, job: Job, name: PlotName) -> Source:
    """Read from the store what this plot shows."""
    if name == "convergence":
        # The one plot that a running job has too.
        return Source(job, job.result or {}, trace=await _trace(caller, job))
    job, result = await caller.job_with_result(job.id)
    if name in ("comparison", "sweep"):
        if not result["summary" if name == "comparison" else "scores"]:
            raise Conflict("no_result", "the job was stopped before it had anything to plot")
        return Source(job, result)
    if name == "profile":
        return Source(job, result, profile=await load_profile(caller, job.id))
    artifacts = await caller.store.jobs.artifacts(caller.owner, job.id)
    if job.kind == "toy":
        if not artifacts:
            raise Conflict("no_such_plot", f"the `{name}` plot needs a problem in two dimensions")
        return Source(job, result, artifacts)
    data = await job_data(caller, job)
    return Source(job, result, artifacts, data, await _trace(caller, job) if name == "path" else [])


def _plots_of(job: Job) -> tuple[PlotName, ...]:
    match job.kind:
        case "clustering":
            return "clusters", "profile", "convergence", "path"
        case "toy":
            return ("basins",) if "starts" in job.request else ("convergence", "path")
        case "comparison":
            return ("comparison",)
        case "sweep":
            return ("sweep",)
    return ()


async def _trace(caller: Caller, job: Job) -> list[Document]:
    entries: list[Document] = []
    after: int | None = 0
    while after is not None:
        page = await caller.store.jobs.trace(caller.owner, job.id, after=after)
        entries += page.entries
        after = page.next
    if not entries:
        raise Conflict("no_result", f"the job has no trace; its status is {job.status}")
    return entries
