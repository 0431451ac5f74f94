"""The toy job. With `starts`, each part runs a range of the seed's numbered starts."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from bdca_jobs.specs.toy import MAX_BASINS, PATH_STEPS, Basin, BasinsResult, ToyResult, ToySpec
from bdca_solver.arrays import Floats
from bdca_solver.dc.bdca import solve
from bdca_solver.dc.neighbours import in_batches
from bdca_solver.dc.params import Params
from bdca_solver.monitor import Monitor
from bdca_solver.results import Progress, StopReason
from bdca_solver.toy.basins import Basins, Multistart
from bdca_solver.toy.problem import Affine, Toy, absolute_value
from bdca_tabular.documents import Arrays, Bundle, Notice
from bdca_worker.runners.interface import RunContext

# What is kept for the plots, which are of problems in two dimensions.
_PATH_LENGTH = 2000
_SAMPLED_STARTS = 20_000
_GRID_LINES = 101


def run_part(context: RunContext, index: int) -> Bundle:
    spec = ToySpec.model_validate(context.request)
    if spec.starts is None:
        return _run_from_start(spec, context)
    multistart = _multistart(spec, context.max_iterations)
    first, end = (spec.starts * part // context.parts for part in (index, index + 1))
    sample_size = _SAMPLED_STARTS // context.parts if multistart.toy.dimension == 2 else 0
    monitor = Monitor(context.time_limit_s(), cancelled=context.cancelled)
    arrays = asdict(multistart.count(range(first, end), sample_size, monitor, context.advance))
    finished = arrays.pop("finished")
    return Bundle(
        {"finished": finished, "stop_reason": monitor.stop_reason, "seconds": monitor.seconds},
        arrays,
    )


def combine(context: RunContext, outputs: Mapping[int, Bundle]) -> Bundle:
    spec = ToySpec.model_validate(context.request)
    if spec.starts is None:
        return outputs[0]
    multistart, parts = _multistart(spec, context.max_iterations), outputs.values()
    toy = multistart.toy
    total = multistart.merge(
        [Basins(**part.arrays, finished=part.document["finished"]) for part in parts]
    )
    unlisted, unfinished = total.finished - int(total.counts.sum()), spec.starts - total.finished
    stop_reason: StopReason = "iteration_limit" if unfinished else "converged"
    if any(part.document["stop_reason"] == "time_limit" for part in parts):
        stop_reason = "time_limit"
    stationary = multistart.are_d_stationary(total.points)
    result = BasinsResult(
        basins=[
            Basin(x=x.tolist(), objective=toy.objective(x), count=count, d_stationary=is_stationary)
            for x, count, is_stationary in zip(
                total.points, total.counts.tolist(), stationary, strict=True
            )
        ],
        unlisted=unlisted,
        unfinished=unfinished,
        stop_reason="cancelled" if context.cancelled() else stop_reason,
        seconds=sum(part.document["seconds"] for part in parts),
        seed=multistart.seed,
        warnings=[
            *map(Notice.model_validate, multistart.warnings(total.points)),
            *_uncounted(unlisted, unfinished),
        ],
    )
    if toy.dimension != 2:
        return Bundle(result.model_dump())
    corners = np.column_stack([multistart.box, multistart.box])
    artifacts: Arrays = {
        "sample_starts": total.sample_starts,
        "sample_basins": total.sample_basins.astype(np.int32),
        **_contours(toy, np.vstack([corners, total.points])),
    }
    return Bundle(result.model_dump(), artifacts)


def _run_from_start(spec: ToySpec, context: RunContext) -> Bundle:
    toy, params = _toy_and_params(spec)
    path: list[Progress] = []

    def follow(progress: Progress) -> None:
        context.callback(progress)
        # A long path keeps its beginning and its end.
        del path[_PATH_LENGTH - 1 :]
        path.append(progress)

    monitor = Monitor(context.time_limit_s(), context.max_iterations, follow, context.cancelled)
    start, batches = np.array(spec.start), in_batches(toy.objectives, monitor)
    solution = solve(toy, start, spec.algorithm, params, monitor, toy.scale, neighbours=batches)
    document = ToyResult.model_validate({**vars(solution), "x": solution.x.tolist()}).model_dump()
    if toy.dimension != 2:
        return Bundle(document)
    points = np.array([progress.x for progress in path])
    steps = np.array([PATH_STEPS.index(progress.step) for progress in path], dtype=np.uint8)
    critical_region = np.full((2, 2), toy.scale) * [[-1], [1]]
    contours = _contours(toy, np.vstack([points, critical_region]))
    return Bundle(document, {"path": points, "path_steps": steps, **contours})


def _toy_and_params(spec: ToySpec) -> tuple[Toy, Params]:
    problem = spec.problem
    params = Params(**spec.params.given()) if spec.params else Params()
    maxima = [absolute_value(Affine(term.a, term.b), term.weight) for term in problem.abs_terms]
    maxima += [[Affine(term.a, term.b) for term in maximum] for maximum in problem.max_terms]
    return Toy(problem.Q, problem.c or [0.0] * problem.dimension, maxima, params.rho), params


def _multistart(spec: ToySpec, max_iterations: int) -> Multistart:
    assert spec.box is not None
    assert spec.seed is not None
    toy, params = _toy_and_params(spec)
    low, high = spec.box
    return Multistart(
        toy=toy,
        algorithm=spec.algorithm,
        params=params,
        box=(low, high),
        seed=spec.seed,
        max_iterations=max_iterations,
        max_basins=MAX_BASINS,
    )


def _uncounted(unlisted: int, unfinished: int) -> list[Notice]:
    notices = []
    if unlisted:
        detail = f"{unlisted:,} of the runs ended above the {MAX_BASINS:,} points that are listed."
        notices.append(Notice(code="unlisted_basins", detail=detail))
    if unfinished:
        detail = f"{unfinished:,} of the runs did not end, and are counted in no basin."
        notices.append(Notice(code="unfinished_runs", detail=detail))
    return notices


def _contours(toy: Toy, points: Floats) -> Arrays:
    """The objective on a square grid that holds the points, with a margin."""
    low, high = points.min(axis=0), points.max(axis=0)
    half_width = 0.625 * float((high - low).max()) or 1.0
    x, y = (
        middle + np.linspace(-half_width, half_width, _GRID_LINES) for middle in (low + high) / 2
    )
    nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return {"grid_x": x, "grid_y": y, "grid_objective": toy.objectives(nodes).reshape(len(y), -1)}
