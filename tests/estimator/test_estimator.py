"""`bdca.KMeans`, and what else `import bdca` offers."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn.cluster
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import bdca
import bdca_solver

POINTS = np.array([[0.0], [1], [10], [12]])


@pytest.mark.filterwarnings("ignore")
def test_passes_every_check_that_scikit_learns_own_passes():
    def checks(estimator, status):
        results = check_estimator(estimator, on_fail=None, on_skip=None)
        return {result["check_name"] for result in results if result["status"] == status}

    theirs = checks(sklearn.cluster.KMeans(), "passed")
    assert len(theirs) > 40
    assert checks(bdca.KMeans(), "failed") & theirs == set()


def test_values_worked_out_on_paper():
    model = bdca.KMeans(2, random_state=0).fit(POINTS, sample_weight=[1, 3, 1, 1])
    assert model.cluster_centers_.tolist() == [[0.75], [11]]
    assert model.labels_.tolist() == [0, 0, 1, 1]
    assert model.inertia_ == 2.75
    assert model.predict([[5], [6]]).tolist() == [0, 1]
    assert model.transform([[1]]).tolist() == [[0.25, 10]]
    assert model.score(POINTS, sample_weight=[1, 3, 1, 1]) == -2.75
    assert model.score([[12], [9]], sample_weight=2) == -10


def test_a_whole_random_state_is_the_solvers_seed():
    points = np.random.default_rng(0).random((300, 2))
    model = bdca.KMeans(20, random_state=7, effort="fast").fit(points)
    expected = bdca_solver.cluster(points, 20, seed=7, effort="fast")
    assert np.array_equal(model.cluster_centers_, expected.centroids)


def test_given_centres_keep_their_order():
    assert bdca.KMeans(2, init=[[9], [2]]).fit_predict(POINTS).tolist() == [1, 1, 0, 0]


def test_too_few_distinct_rows_get_a_warning_as_in_scikit_learn():
    with pytest.warns(ConvergenceWarning, match="only 2 distinct points"):
        model = bdca.KMeans(3).fit([[1], [1], [2], [2]])
    assert model.cluster_centers_.tolist() == [[1], [2], [1]]
    assert (model.labels_.tolist(), model.inertia_) == ([0, 0, 1, 1], 0)


def test_in_a_pipeline():
    frame = pd.DataFrame({"a": [0, 0.1, 1, 1.1], "b": [0, 1, 1000, 1001]})
    pipeline = make_pipeline(StandardScaler(), bdca.KMeans(2)).set_output(transform="pandas")
    assert list(pipeline.fit_transform(frame)) == ["kmeans0", "kmeans1"]
    assert pipeline.predict(frame).tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize("option", [{"n_clusters": 0}, {"init": "random"}, {"effort": "most"}])
def test_an_unfit_parameter_is_named(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))} must be"):
        bdca.KMeans(**{"n_clusters": 2} | option).fit(POINTS)


def test_the_solvers_names_are_offered():
    assert all(getattr(bdca, name) is getattr(bdca_solver, name) for name in bdca_solver.__all__)


def test_scikit_learn_is_optional():
    program = "import sys; sys.modules['sklearn'] = None; import bdca; bdca.Client; bdca.KMeans"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr.splitlines()[-1].startswith("ImportError: bdca.KMeans needs scikit-learn")
