"""Columns that vary only by rounding, and those that merely look so."""

import numpy as np
import pytest

from bdca_tabular.model import predict
from tests.columns.fitting import fit, fitted_transform
from tests.columns.test_profiles import described
from tests.tables.reading import read

STEPS = np.array([0, 1, 10, 11])


@pytest.mark.parametrize(
    ("values", "is_constant"),
    [
        ([1, 0.9999999999999998, 1.0000000000000004], True),
        ([-3e-200, np.nextafter(-3e-200, 0)], True),
        (np.float32([0.3, 0.30000004]), True),
        ([1, 0.99999994, 1.0000001], True),
        (1.7e9 + STEPS, False),
        (1.7e9 + STEPS / 1000, False),
        ([1.7e15, 1.7e15 + 1], False),
        (np.float32([2**23, 2**23 + 1]), False),
        ([1000000.1, 1000000.2], False),
        (1 + STEPS * 1e-12, False),
        (STEPS * 1e-20, False),
    ],
)
def test_what_standardize_takes_for_constant(values, is_constant):
    # The last row has no weight, and so no say.
    column, weights = np.append(values, 2 * values[0])[:, None], np.append(np.ones(len(values)), 0)
    scale = fitted_transform("standardize", column, weights).scale[0]
    assert scale == (
        1 if is_constant else pytest.approx(np.std(values, dtype=float), rel=1e-2, abs=0)
    )


def test_rounding_has_no_say_in_clusters_profile_or_prediction(data_dir):
    table = read((data_dir / "cases" / "near-constant.csv").read_bytes())
    found, _ = described(table, 2, transform="standardize")
    assert [cluster.size for cluster in found.clusters] == [15, 15]
    assert found.overall.sse == pytest.approx(3.44374, abs=1e-5)
    assert (found.columns[1].explained, found.overall.std["share_total"]) == (0, 0)
    assert {trait.column for cluster in found.clusters for trait in cluster.traits} == {"spend"}
    model, _ = fit(table, transform="standardize")
    rows, _ = predict(model, read("spend,share_total\n1.5,1\n1.5,0.9999999999999996\n"))
    assert rows.distances[0] == pytest.approx(rows.distances[1])
