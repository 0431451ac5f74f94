"""A skewed table with dates, from the raw file to next month's labels."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array
from sklearn.metrics import adjusted_rand_score

from bdca import load_model
from bdca_client import Client, ServiceError
from tests.columns.fitting import shop

COLUMNS = ["last_order", "orders", "spend"]
pytestmark = pytest.mark.filterwarnings("ignore::bdca_client.BdcaWarning")


def test_a_raw_table_is_segmented_and_next_months_is_labelled(http):
    (frame, truth), (later, later_truth) = shop(20_000), shop(2000, 1, "2025-07-31")
    with Client(str(http.base_url)) as client:
        result = client.cluster(frame, k=4, columns=COLUMNS, transform="auto")
        assert (result.scaling, result.as_of) == (dict.fromkeys(COLUMNS, "log"), "2025-06-30")
        assert adjusted_rand_score(truth, result.job.labels()) > 0.9
        top = max(result.job.profile().clusters, key=lambda cluster: cluster.mean["spend"])
        assert top.median["spend"] == pytest.approx(9000, rel=0.05)
        assert result.centroids[top.cluster] == pytest.approx([6, 40, 9000], rel=0.1)
        assert result.job.plot("clusters").startswith(b"\x89PNG")

        file = later.to_csv(index=False, date_format="%d/%m/%Y").encode()
        labels = client.keep_model(result).predict(file)
        assert adjusted_rand_score(later_truth, labels) > 0.9
        assert not labels.warnings
        for model, rows in (
            (result.job, client.upload(file)),
            (load_model(result.job.model()), file),
        ):
            assert model.predict(rows, as_of=dt.date(2025, 7, 31)) == labels
            assert model.predict(rows, as_of="2025-09-30") != labels

        refitted = client.cluster(file, model_id=result.job_id)
        assert refitted.as_of == "2025-07-31"
        assert sum(map(int.__eq__, refitted.job.labels(), labels)) > 0.98 * len(labels)
        sweep = client.sweep(file, k_max=5, columns=COLUMNS, transform="auto", effort="fast")
        assert sweep.scaling == result.scaling


def test_a_model_that_took_dates_for_categories_still_starts_a_job(http):
    file = b"month,x\n2025-01-01,0.5\n2025-02-01,9.5\n"
    document = {
        "format": 1,
        "columns": [
            {"name": "month", "encoding": "categories", "categories": ["2025-01-01", "2025-02-01"]}
        ],
        "missing": "refuse",
        "table": {"columns": ["month", "x"], "has_header": True},
        "transform": {"name": "none"},
        "centroids": [[0, 1], [1, 0]],
    }
    with Client(str(http.base_url)) as client:
        model = client.import_model(document)
        assert model.predict(file) == client.cluster(file, model_id=model.id).job.labels() == [1, 0]


def test_a_warm_start_says_which_cluster_giants_have_taken(http):
    (frame, _), (later, _) = shop(2000), shop(2000, 1)
    with Client(str(http.base_url)) as client:
        first = client.cluster(frame, k=4, columns=COLUMNS, transform="auto")
        assert not client.cluster(later, model_id=first.job_id).warnings
        plain = client.cluster(
            frame[frame.spend < 1e6], 4, columns=COLUMNS, transform="standardize"
        )
        changed = client.cluster(later, model_id=plain.job_id)
    (detail,) = (one.detail for one in changed.warnings if one.code == "cluster_changed")
    assert f"cluster {changed.sizes.index(5)} had" in detail


def test_names_come_back_as_text_and_survive_export_import_and_a_warm_start(http, tmp_path):
    file, names = b"id,x\n007,0.5\n008,1.5\n009,\n010,9.5\n", ["007", "=1+1"]
    expected = ["007", "007", None, "=1+1"]
    with Client(str(http.base_url)) as client:
        model = client.keep_model(client.cluster(file, k=2, missing="drop"), name="first")
        assert model.predict(file).names is None
        with pytest.raises(ServiceError, match="holds 1, but the model's k is 2"):
            model.rename(cluster_names=["one"])
        model.rename(cluster_names=names)
        assert (model.state.name, model.state.cluster_names) == ("first", names)
        imported = client.import_model(model.document())
        refitted = client.cluster(file, model_id=imported.id).job
        for each in (model, imported, refitted, load_model(refitted.model())):
            assert each.predict(file).names == expected

        model.save_predictions(file, tmp_path / "table.parquet")
        refitted.save_table(tmp_path / "table.xlsx")
        for frame in (
            pd.read_parquet(tmp_path / "table.parquet"),
            pd.read_excel(tmp_path / "table.xlsx", engine="calamine", dtype=object),
        ):
            assert frame.cluster_name.dropna().tolist() == ["007", "007", "=1+1"]
        assert refitted.labels_csv().splitlines()[0].endswith(b"distance,cluster_name")

        imported.rename(name="second", cluster_names=None)
        assert "cluster_names" not in imported.document()
        assert imported.predict(file).names is None
        assert next(one for one in client.models() if one.id == imported.id).state.name == "second"
    assert http.patch("/v1/models/none", json={"name": "x"}).status_code == 404


@pytest.mark.parametrize(
    "options", [{}, {"transform": "auto"}, {"transform": "lonlat"}, {"metric": "cosine"}]
)
def test_a_jobs_table_takes_the_names_of_its_kept_model_and_of_no_other(http, options):
    def table(model):
        return http.get(f"/v1/jobs/{result.job_id}/table", params={"model_id": model.id})

    rows = np.array([[0.1, 7.3], [9.7, 0.3], [0.2, 7.1]])
    with Client(str(http.base_url)) as client:
        result = client.cluster(rows, k=2, **options)
        own = client.keep_model(result)
        own.rename(cluster_names=["a", "b"])
        names = [line.rpartition(",")[2] for line in table(own).text.splitlines()]
        assert names == ["cluster_name", *("ab"[label] for label in result.job.labels())]
        for k, others in ((2, rows**2), (3, rows)):
            other = client.keep_model(client.cluster(others, k=k, **options))
            assert "other centroids" in table(other).json()["detail"]


def test_a_clusters_most_and_least_typical_rows(http):
    file = b"zip,x,vip,note\n007,0,true,a\n008,3,false,\n009,1,true,c\n010,99.5,true,d\n"
    with Client(str(http.base_url)) as client:
        job = client.cluster(file, k=2).job
        assert [row["position"] for row in job.rows(0)] == [2, 0, 1]
        (row,) = job.rows(0, "farthest", limit=1)
        assert row["distance"] == pytest.approx(5 / 3)
        assert row["values"] == {"zip": "008", "x": 3, "vip": False, "note": None}
        with pytest.raises(ServiceError, match="only 0 to 1"):
            job.rows(2)
        job = client.cluster(client.upload(file), k=2, missing="mean", missing_values=[3]).job
        assert job.rows(0, "farthest")[0]["values"]["x"] is None
        job = client.cluster(csr_array([[0, 2.0], [5, 0]]), k=2, feature_names=["a", "b"]).job
        assert job.rows(0)[0]["values"] == {"features": {"b": 2}}


def test_warnings_lead_from_the_defaults_to_the_segments(http):
    frame, truth = shop(4000)
    options = {"columns": COLUMNS, "transform": "standardize"}
    with Client(str(http.base_url)) as client:
        plain = client.cluster(frame, 4, **options)
        (detail,) = (one.detail for one in plain.warnings if one.code == "tiny_cluster")
        assert f"cluster {plain.sizes.index(5)} has 5 rows far out in 'spend'" in detail
        assert "`outliers=0.002`" in detail
        assert "`transform=auto`" in detail
        trimmed = client.cluster(frame, 4, outliers=0.00125, **options)
        clean = client.cluster(frame[frame.spend < 1e6], 4, **options)
        assert not trimmed.warnings
        np.testing.assert_allclose(trimmed.centroids, clean.centroids)
        assert b"without 5 outliers" in trimmed.job.plot("clusters", "svg")
        spread = frame.assign(spend=frame.spend * np.where(frame.spend > 1e6, 1 + frame.index, 1))
        too_few = client.cluster(spread, 2, outliers=0.001, columns=["spend"]).warnings
        assert "has 1 row far out" in next(w.detail for w in too_few if w.code == "tiny_cluster")
        found = client.cluster(frame, 4, columns=COLUMNS, transform="auto", outliers=0.002)
        assert adjusted_rand_score(truth, found.job.labels()) > 0.9
        assert np.array(found.job.outliers())[frame.spend > 1e6].all()


def test_outliers_have_no_say_in_what_is_compressed(http):
    random = np.random.default_rng(0)
    clean = random.normal(random.choice([[5, 5], [15, 5], [60, 30]], 990, p=[0.5, 0.3, 0.2]), 2)
    rows = np.r_[clean, random.uniform(1e3, 1e4, (10, 2))]
    with Client(str(http.base_url)) as client:
        trimmed = client.cluster(rows, 3, transform="auto", outliers=0.01)
        expected = client.cluster(clean, 3, transform="auto")
    assert trimmed.scaling == expected.scaling == dict.fromkeys(["x0", "x1"], "standardized")
    np.testing.assert_allclose(trimmed.centroids, expected.centroids)


def test_rows_that_move_no_centroid_make_no_column_dominant(http):
    points = np.r_[[[1e6, 0]], np.random.default_rng(0).random((39, 2))].tolist()
    with Client(str(http.base_url)) as client:
        assert [one.code for one in client.cluster(points, 2).warnings] == ["dominant_column"]
        assert not client.cluster(points, 2, outliers=0.025).warnings
        assert not client.cluster(points, 2, weights=[0] + [1] * 39).warnings


@pytest.mark.parametrize("effort", ["fast", "thorough"])
def test_outliers_are_flagged_everywhere_and_new_rows_by_the_cutoff(http, tmp_path, effort):
    file, flags = (
        b"id,x\na,0\nb,2\nc,\nd,500\ne,10\nf,12\n",
        [False, False, None, True, False, False],
    )
    with Client(str(http.base_url)) as client:
        result = client.cluster(file, 2, missing="drop", outliers=0.2, effort=effort)
        job = result.job
        assert (result.centroids, result.sse, result.sizes) == ([[1], [11]], 4, [2, 3])
        assert (result.outlier_count, job.outliers()) == (1, flags)
        top = job.profile().clusters[1]
        assert (top.size, top.weight, top.mean["x"], top.median["x"], top.sse) == (3, 2, 11, 11, 2)
        assert job.rows(1, "farthest")[0]["outlier"] is True
        assert job.labels_csv().splitlines()[3:5] == [b"4,,,", b"5,1,489.0,true"]
        job.save_labels(tmp_path / "labels.npy")
        assert np.load(tmp_path / "labels.npy")["outlier"].tolist() == [bool(one) for one in flags]
        job.save_table(tmp_path / "table.xlsx")
        assert pd.read_excel(tmp_path / "table.xlsx", engine="calamine").outlier[3] == 1

        kept = client.import_model(job.model())
        for model in (job, kept, load_model(kept.document())):
            assert model.predict(file).outliers == flags
            assert model.predict(b"x\n1.5\n2.5\n").outliers == [False, True]
            model.save_predictions(file, tmp_path / "new.parquet")
            assert pd.read_parquet(tmp_path / "new.parquet").outlier.tolist() == flags
        assert client.cluster(file, model_id=kept.id).job.outliers() == flags
        assert client.cluster(file, model_id=kept.id, outliers=0).job.outliers() is None
        with pytest.raises(ServiceError, match="keeps 3 of 6 rows, but k is 4"):
            client.cluster(file, 4, missing="drop", outliers=0.4)
