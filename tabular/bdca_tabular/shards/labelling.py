"""Labels for linked rows: a job's own, with its profile and a sample to plot, or predicted ones."""

from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from bdca_solver.arrays import Floats, Indices, Points
from bdca_tabular.blocks import MatrixBuilder
from bdca_tabular.documents import Arrays, Notice
from bdca_tabular.messages import counted, shown_path
from bdca_tabular.model import Model, RowLabels
from bdca_tabular.model.prediction import label_rows
from bdca_tabular.model.profiles.describing import Tally
from bdca_tabular.model.profiles.rows import LabelledRows
from bdca_tabular.model.profiles.stored import profile_to_arrays
from bdca_tabular.options import PredictOptions
from bdca_tabular.readers.cells.assembly import NewBuilder
from bdca_tabular.readers.folders.stretches import Stretch
from bdca_tabular.shards.linked import Linked
from bdca_tabular.shards.preparing import Pass, added
from bdca_tabular.shards.selection import Selection

SAMPLE_ARRAYS = ("sample", "sample_labels", "sample_distances")
"""Some rows in the centroids' columns, for a plot."""

_SAMPLE_VALUES, _FEWEST_SAMPLE_ROWS, _MOST_SAMPLE_ROWS = 1 << 18, 500, 20_000


class _Labelled(NamedTuple):
    assignment: RowLabels
    found: Any
    """None if no row has a label."""
    sample: tuple[Points, Indices, Floats] | None


@dataclass(frozen=True, eq=False)
class Labeller:
    """Labels a job's own shards."""

    selection: Selection
    model: Model
    assign: Callable[[Points], tuple[Indices, Floats]]
    """The solver's, whose labels agree with its sizes and its sum of squares."""
    numbers: Indices
    """For each of the solver's labels, the model's."""

    def label_all(self, each: Pass, linked: Linked, new_builder: NewBuilder) -> Arrays:
        """The arrays of the labels, the profile and the sample."""
        labels, tally, samples = _LabelsBuilder(new_builder), None, []
        starts = accumulate((shard.rows for shard in linked.shards), initial=0)
        for labelled, start in zip(each(self._tally), starts, strict=False):
            labels.append(labelled.assignment)
            if labelled.found is not None:
                tally = added(tally, labelled.found.after(start))
                samples.append(labelled.sample)

        def again(function: Callable[[LabelledRows], Any]) -> Iterator[Any]:
            return (one for one in each(partial(self._find, function)) if one is not None)

        assert tally is not None
        sample = zip(SAMPLE_ARRAYS, map(np.concatenate, zip(*samples, strict=True)), strict=True)
        profile = profile_to_arrays(tally.profile(self.model, again))
        return {**labels.finish().to_arrays(), **profile, **dict(sample)}

    def _tally(self, shard: Stretch) -> _Labelled:
        return self._label(partial(Tally.of, share=shard.rows / self.selection.all_rows), shard)

    def _find(self, function: Callable[[LabelledRows], Any], shard: Stretch) -> Any:
        return self._label(function, shard).found

    def _label(self, function: Callable[[LabelledRows], Any], shard: Stretch) -> _Labelled:
        selection = self.selection
        rows = selection.rows(table := selection.schema.read(shard))
        labels, distances = self.assign(selection.points(rows))
        labels = self.numbers[labels]
        assignment = RowLabels.of_kept_rows(labels, distances, rows.kept)
        if not len(labels):
            return _Labelled(assignment, None, None)
        found = function(LabelledRows.of(self.model, table, assignment, selection.options))
        wanted = np.clip(
            _SAMPLE_VALUES // rows.values.shape[1], _FEWEST_SAMPLE_ROWS, _MOST_SAMPLE_ROWS
        )
        # The farthest row keeps the outliers in view.
        step = selection.all_rows // wanted | 1
        chosen = np.union1d(np.arange(0, len(labels), step), distances.argmax())
        return _Labelled(
            assignment, found, (rows.values[chosen], labels[chosen], distances[chosen])
        )


def predict_shards(
    model: Model,
    linked: Linked,
    new_builder: NewBuilder,
    options: PredictOptions,
    cancelled: Callable[[], bool],
) -> tuple[RowLabels, list[Notice]]:
    """As `predict`, which also checks every shard. A warning is given for the first that has it."""
    model, notices = model.dated(map(linked.schema.check, linked.shards), options)
    watch = model.drift_watch(linked.rows)
    labels, counts = _LabelsBuilder(new_builder), Counter[str]()
    firsts: dict[str, tuple[Stretch, str]] = {}
    for shard in linked.shards:
        if cancelled():
            raise CancelledError
        table = linked.schema.check(shard)
        assignment, warnings = label_rows(model, table, options.missing, watch, cancelled)
        labels.append(assignment)
        for warning in warnings:
            firsts.setdefault(warning.code, (shard, warning.detail))
        counts.update({warning.code for warning in warnings})

    def said(code: str, shard: Stretch, detail: str) -> Notice:
        place = f"rows {shard.start + 1} to {shard.stop} of {shown_path(shard.file.name)}"
        others = f" It is alike in {counted(counts[code] - 1, 'other shard')}." * (counts[code] > 1)
        return Notice(code=code, detail=f"In {place}: {detail}{others}")

    notices += [said(code, *first) for code, first in firsts.items()]
    return model.predicted(labels.finish()), notices + watch.warnings(model.intake.columns)


class _LabelsBuilder:
    def __init__(self, new_builder: Callable[[], MatrixBuilder]) -> None:
        self._labels, self._distances = new_builder(), new_builder()

    def append(self, more: RowLabels) -> None:
        self._labels.append(more.labels)
        self._distances.append(more.distances)

    def finish(self) -> RowLabels:
        return RowLabels(self._labels.finish(), self._distances.finish())
