"""Folders as other tools write them, and files that disagree or change."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from bdca.main import main
from bdca_client import Client, ServiceError
from bdca_jobs.links import record
from bdca_jobs.links.guard import allowed_source
from bdca_jobs.settings import Settings
from bdca_tabular.messages import Invalid
from bdca_tabular.options import DataOptions
from bdca_tabular.shards.selection import Selection
from tests.api.calls import refused, solve
from tests.links.calls import LINK, customers, failure, fetch, link, write_parts


@pytest.fixture(scope="module")
def partitioned(allowed):
    folder, frame = allowed / "spark", customers(300).replace({"plan": {"team": "big team"}})
    frame.to_parquet(folder, partition_cols=["plan"])
    for name in ("_SUCCESS", "plan=free/empty.parquet"):
        (folder / name).touch()
    (folder / "_temporary").mkdir()
    for name in ("plan=free/.part.crc", "_temporary/half.parquet", "README.md"):
        (folder / name).write_text("no rows")
    return folder


def test_a_partitioned_folder_reads_as_in_pandas(api, partitioned):
    dataset = link(api, partitioned)
    assert (dataset["name"], dataset["kinds"][-1]) == ("spark", "text")
    assert "README.md" in dataset["warnings"][0]["detail"]
    job = solve(api, dataset_id=dataset["id"], k=3, columns=["plan"])
    table = fetch(api, job, "table", format="parquet")
    assert table.plan.tolist() == ["big team"] * 100 + ["free"] * 100 + ["gold"] * 100
    assert table.customer_id[[0, 100, 200]].tolist() == [5200, 5000, 5100]
    assert job["result"]["sse"] == 0
    for pattern, rows in (("plan=g*", 100), ("**/*.parquet", 300), ("plan=[fg]*/*", 200)):
        found = link(api, f"{partitioned.as_uri()}/{pattern}")
        assert (found["rows"], found["columns"][-1]) == (rows, "plan")


def test_the_client_and_the_command_upload_or_link(api, partitioned, tmp_path, capsys):
    files = sorted(partitioned.glob("plan=[fg]*/*-0.parquet"), reverse=True)
    options = {"columns": ["age", "spend"]}
    with Client(str(api.base_url)) as client:
        linked = client.cluster(partitioned.as_uri(), 3, **options)
        uploaded = client.cluster(partitioned, 3, **options)
        labels = [client.job(result.job_id).labels() for result in (linked, uploaded)]
        assert labels[0] == labels[1] == [2] * 100 + [0] * 100 + [1] * 100
        assert client.upload(f"{partitioned}/plan=[fg]*").rows == 200
        assert client.job(linked.job_id).predict(files) == [1] * 100 + [0] * 100
    out, hidden = tmp_path / "out.parquet", tmp_path / ".cache/plan=last/_a.parquet"
    hidden.parent.mkdir(parents=True)
    hidden.write_bytes(files[0].read_bytes())
    files.append(hidden)
    command = ["cluster", *map(str, files), "-k2", f"--out={out}", f"--url={api.base_url}"]
    assert main(command) == 0, capsys.readouterr()
    assert pd.read_parquet(out).plan[::100].tolist() == ["gold", "free", "last"]


def test_one_large_file_is_several_shards(api, folder):
    rows = np.arange(1_100_000, dtype=np.float32)
    pq.write_table(pa.table({"x": rows / 2}), folder / "a.parquet", row_group_size=len(rows))
    np.save(folder / "a.npy", np.asfortranarray(np.column_stack([rows / 2, rows * 0])))
    for name in ("a.parquet", "a.npy"):
        dataset = link(api, folder / name)
        assert dataset["link"]["shards"] == 3
        job = solve(api, dataset_id=dataset["id"], k=1, effort="fast")
        table = fetch(api, job, "table", format="parquet")
        np.testing.assert_array_equal(table.iloc[:, 0], rows / 2)
        np.testing.assert_allclose(table.distance, abs(rows / 2 - 274999.75), atol=1e-5)


def test_files_may_differ_in_order_and_width_of_types(api, folder):
    tables = [
        {"n": [1, 2], "note": pa.nulls(2), "tag": pa.array(["a", "b"]).dictionary_encode()},
        {"tag": pa.array(["b"], pa.large_string()), "note": ["x"], "n": [2.5]},
    ]
    for at, columns in enumerate(tables):
        pq.write_table(pa.table(columns), folder / f"{at}.parquet")
    job = solve(api, dataset_id=link(api, folder)["id"], k=1)
    table = pd.read_csv(io.BytesIO(fetch(api, job, "table")), keep_default_na=False)
    assert table.iloc[:, :3].to_numpy().tolist() == [[1, "", "a"], [2, "", "b"], [2.5, "x", "b"]]


@pytest.mark.parametrize(
    ("second", "code", "said"),
    [
        ({"x": ["1.5"]}, "wrong_columns", "the column 'x' holds 'string'"),
        ({"y": [1.5]}, "wrong_columns", "'x' is missing"),
        ({"x": [1.5], "y": [1.5]}, "wrong_columns", "further column, 'y'"),
        (b"PAR1\0 and then nothing", "unreadable_file", "damaged"),
    ],
)
def test_a_file_that_disagrees_is_named(api, folder, second, code, said):
    pq.write_table(pa.table({"x": [0.5]}), folder / "a.parquet")
    if isinstance(second, bytes):
        (folder / "b.parquet").write_bytes(second)
    else:
        pq.write_table(pa.table(second), folder / "b.parquet")
    detail = refused(api.post(LINK, json={"uri": folder.as_uri()}), 422, code)
    assert "'b.parquet'" in detail
    assert said in detail


def test_later_rows_are_read_by_the_schema_of_the_first(api, folder):
    vectors, late = [[0.5, 1.5]] * 20_000, pa.nulls(20_000, pa.float64())
    pq.write_table(pa.table({"v": vectors, "late": late}), folder / "a.parquet")
    pq.write_table(pa.table({"v": [[1.0, 2.0], [3.0]], "late": [1.5, 2.5]}), folder / "b.parquet")
    dataset = link(api, folder)["id"]
    _, detail = failure(api, dataset_id=dataset, k=1, missing="drop")
    assert "row 2 of 'b.parquet', column 'v' has 1 number" in detail
    job = solve(api, dataset_id=dataset, k=1, columns=["late"], missing="drop")
    assert job["result"]["centroids"] == [[2]]


def test_sparks_vectors_are_read_as_dense(api, folder):
    dense = {"type": 1, "size": None, "indices": None, "values": [1.0, 2.0, 3.0]}
    sparse = {"type": 0, "size": 3, "indices": [2], "values": [5.0]}
    for name, rows in (("a", [dense]), ("b", [sparse, dense, sparse])):
        kind = pa.array([dense, sparse]).type
        pq.write_table(pa.table({"v": pa.array(rows, kind)}), folder / f"{name}.parquet")
    job = solve(api, dataset_id=link(api, folder)["id"], k=1)
    assert job["result"]["centroids"] == [[0.5, 1, 4]]
    assert b'"[0, 0, 5]"' in fetch(api, job, "table")


def test_a_link_is_a_data_set_whose_files_are_not_ours(api, folder):
    write_parts(customers(), folder)
    request = {"json": {"uri": folder.as_uri()}, "headers": {"Idempotency-Key": folder.name}}
    dataset = api.post(LINK, **request).json()
    assert api.post(LINK, **request).json() == dataset
    assert dataset in api.get("/v1/datasets").json()["datasets"]

    customers(10).to_parquet(folder / "new.parquet")
    job = solve(api, dataset_id=dataset["id"], k=2)
    assert sum(job["result"]["sizes"]) == 3000
    assert "since the link was made: 1 file" in job["result"]["warnings"][-1]["detail"]

    (folder / "part.10.parquet").write_bytes((folder / "part.10.parquet").read_bytes())
    code, detail = failure(api, dataset_id=dataset["id"], k=2)
    assert (code, "'part.10.parquet'" in detail) == ("source_changed", True)
    assert len(fetch(api, job, "labels")["labels"]) == 3000

    for path in (f"/v1/jobs/{job['id']}", f"/v1/datasets/{dataset['id']}"):
        assert api.delete(path).status_code == 204
    assert len(list(folder.iterdir())) == 5


def test_a_delta_table_is_refused(api, folder):
    (write_parts(customers(), folder) / "_delta_log").mkdir()
    for uri in (folder.as_uri(), f"{folder.as_uri()}/*.parquet"):
        refused(api.post(LINK, json={"uri": uri}), 422, "unsupported_format")
    with Client(str(api.base_url)) as client:
        for data in (folder, folder / "*.parquet", sorted(folder.glob("*.parquet"))):
            with pytest.raises(ServiceError, match="Delta Lake"):
                client.upload(data)


def test_markers_and_other_files_do_no_harm_and_a_file_that_fills_is_noticed(api, folder):
    frame = customers()
    (write_parts(frame, folder) / "_SUCCESS").touch()
    with Client(str(api.base_url)) as client:
        assert client.upload(sorted(folder.iterdir())).rows == len(frame)
    (folder / "a\u00a0picture.png").write_bytes(b"picture")
    dataset = link(api, folder)
    frame[:5].to_parquet(folder / "part.5.parquet", index=False)
    warnings = solve(api, dataset_id=dataset["id"], k=2)["result"]["warnings"]
    assert any("written since the link was made: 1 file" in one["detail"] for one in warnings)


def test_long_keys_come_back_whole_in_typical_rows(api, folder):
    keys = [1234567890123456789, 1234567890123456790]
    pd.DataFrame({"user_id": keys, "x": [0.5, 9.5]}).to_parquet(folder / "a.parquet")
    job = solve(api, dataset_id=link(api, folder)["id"], k=2)
    assert fetch(api, job, "rows", cluster=1)["rows"][0]["values"]["user_id"] == str(keys[1])


def test_the_files_are_limited_and_a_jobs_shards_are_cut_for_its_categories(folder):
    frame = pd.DataFrame({"x": np.arange(200_000) / 2, "plan": ["a", "b"] * 100_000})
    write_parts(frame, folder, (0, 10, None))
    uri, settings = folder.as_uri(), Settings(source_urls=folder.as_uri())
    source = allowed_source(uri, settings)
    with pytest.raises(Invalid, match="too many files; the limit is 1"):
        record.link(uri, source, settings.model_copy(update={"max_files": 1}))
    linked = record.Link.from_bundle(record.link(uri, source, settings)).linked
    cut = linked.cut_for(Selection.of(linked, DataOptions(columns=["x", "plan"])).widest)
    assert (len(linked.shards), len(cut.shards), cut.rows) == (2, 4, len(frame))
