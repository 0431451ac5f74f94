"""`transform=auto` and `log_columns`."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_iris, load_wine, make_blobs
from sklearn.metrics import adjusted_rand_score

from bdca_tabular.messages import Invalid
from bdca_tabular.model import Model, predict
from bdca_tabular.options import DataOptions
from bdca_tabular.points.prepare import prepare
from bdca_tabular.table import Table
from tests.columns.fitting import fit, shop
from tests.tables.reading import read


def as_table(frame):
    return read(frame.to_csv(index=False))


@pytest.mark.parametrize("others", [[], ["refunds", "vip", "region"]])
@pytest.mark.parametrize("seed", [0, 1])
def test_segments_are_found_despite_skew_giants_flags_and_categories(seed, others):
    frame, truth = shop(4000, seed)
    columns = ["last_order", "orders", "spend", *others]
    _, found = fit(as_table(frame), 4, columns=columns, transform="auto")
    assert adjusted_rand_score(truth, found.labels) > 0.9


def test_each_column_is_treated_by_its_shape():
    random, rows = np.random.default_rng(0), 3000
    amounts = random.lognormal(3, 1.5, rows)
    shapes = {
        "spend": (amounts, "log"),
        "tiny": (amounts * 1e-9, "log"),
        "debt": (-amounts, "log"),
        "mostly_zero": (amounts * (random.random(rows) < 0.3), "log"),
        "profit": (amounts * random.choice([-1, 1], rows), "log"),
        "age": (18 + random.gamma(9, 3, rows), "standardized"),
        "rating": (random.choice(5, rows, p=[0.8, 0.1, 0.05, 0.03, 0.02]), "standardized"),
        "far_group": (random.normal(5, 1, rows) + 12 * (random.random(rows) < 0.1), "standardized"),
        "flag": ((random.random(rows) < 0.01).astype(int), "unscaled"),
        "halves": (np.arange(rows) % 2, "unscaled"),
        "constant": (np.full(rows, 7), "unscaled"),
        "plan": (random.choice(["a", "b"], rows, p=[0.99, 0.01]), "unscaled"),
    }
    table = as_table(pd.DataFrame({name: values for name, (values, _) in shapes.items()}))
    data = prepare(table, DataOptions(columns=list(shapes), transform="auto"))
    assert data.account["scaling"] == {name: done for name, (_, done) in shapes.items()}
    assert data.points[:, 0] == pytest.approx(data.points[:, 1])
    assert data.points[:, :8].std(axis=0) == pytest.approx(1)
    assert data.transform.undo(data.points) == pytest.approx(data.values[:], rel=1e-12, abs=1e-12)


def test_tables_without_skew_are_only_standardized():
    sizes = [[300] * 4, [900, 60, 60, 30], [1000, 50]]
    blobs = [make_blobs(size, 6, random_state=seed)[0] for seed in range(4) for size in sizes]
    for rows in (load_iris().data, load_wine().data[:, [0, 2, 3, 5, 6]], *blobs):
        table = Table.of_numbers(rows)
        ours, plain = (prepare(table, DataOptions(transform=n)) for n in ("auto", "standardize"))
        assert np.array_equal(ours.points, plain.points)


@pytest.mark.parametrize("transform", ["none", "standardize", "auto"])
def test_a_model_takes_raw_rows_and_gives_centroids_in_their_units(transform):
    table = read("spend,age\n0,30\n3,30\n499,30\n1999,30\n")
    model, found = fit(table, log_columns=["spend"], transform=transform)
    assert model.centroids == pytest.approx(np.array([[1, 30], [999, 30]]))
    imported = Model.from_document(model.to_document())
    assert predict(imported, table)[0].distances == pytest.approx(found.distances)
    # 60 is far nearer to 1 than to 999, but not by its logarithm.
    assert predict(imported, read("spend,age\n60,30\n"))[0].labels.tolist() == [1]
    assert imported.options()["log_columns"] == ["spend"]


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"columns": ["a"], "log_columns": ["b"]}, "'b', which is not among `columns`"),
        ({"columns": ["a", "c"], "log_columns": ["c"], "transform": "auto"}, "holds no amounts"),
        ({"log_columns": ["d"]}, "`log_columns`: there is no column 'd'"),
        ({"log_columns": ["a"], "metric": "cosine"}, "`log_columns` cannot be used"),
        ({"transform": "auto", "metric": "cosine"}, "`transform` auto cannot be used"),
    ],
)
def test_what_would_be_ignored_is_refused(options, phrase):
    with pytest.raises(Invalid, match=phrase):
        prepare(read("a,b,c\n1.5,2.5,x\n3.5,1.5,y\n"), DataOptions(**options))
