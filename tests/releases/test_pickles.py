"""Objects that users pickled with a release still load, and still work."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import bdca
from tests.releases.pickles import POINTS

PICKLES = sorted(Path(__file__).parent.glob("*/objects.pickle"))

# scikit-learn warns of any estimator that another version of it has pickled.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(params=PICKLES, ids=lambda path: path.parent.name)
def kept(request):
    return pickle.loads(request.param.read_bytes())


def test_each_loads_as_todays_class_with_its_values(kept):
    assert all(type(value) is getattr(bdca, name) for name, value in kept.items())
    assert kept["Params"] == bdca.Params(mu=3, basis="d2")
    clustering = kept["Clustering"]
    assert clustering.centroids == pytest.approx(np.array([[5.75], [100]]))
    assert clustering.sizes.tolist() == [4, 0]
    assert [warning.code for warning in clustering.warnings] == ["empty_clusters"]
    assert (kept["Progress"].objective, kept["Solution"].x.tolist()) == (5, [0, 0])
    assert bdca.minimize(kept["StepProblem"], [1.0]).objective == 0


def test_functions_load_from_the_modules_that_held_them():
    assert pickle.loads(b"csolver.clustering.api\ncluster\n.") is bdca.cluster
    assert pickle.loads(b"csolver.dc.minimize\nminimize\n.") is bdca.minimize


def test_the_estimator_predicts_and_can_be_fitted_again(kept):
    model = kept["KMeans"]
    assert model.predict([[5], [6]]).tolist() == [0, 1]
    assert model.get_params() == bdca.KMeans(2, random_state=0, effort="fast").get_params()
    assert clone(model).fit(POINTS).inertia_ == model.inertia_ == 2.5
