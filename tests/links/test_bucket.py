import io

import pandas as pd
import pytest

from bdca_jobs.errors import Lost
from bdca_jobs.links.guard import allowed_source
from bdca_jobs.settings import Settings
from tests.api.calls import refused, solve
from tests.links.calls import LINK, customers, failure, fetch, link
from tests.s3 import BUCKET


def test_a_bucket_is_linked_as_a_folder_is(s3, start_service, monkeypatch):
    for name, value in s3.variables.items():
        monkeypatch.setenv(name, value)
    frame, lake = customers(300)[["age", "spend"]], f"s3://{BUCKET}/lake"
    keys = ["lake/t/city=New%20York/0.parquet", "lake/t/city=São Paulo/0.parquet"]
    for key, part in zip(keys, (frame[:150], frame[150:]), strict=True):
        s3.client.put(key, part.to_parquet(index=False))
    for key in (
        "lake/t/_SUCCESS",
        "lake/t2/0.parquet",
        "lake/t/own/0.parquet",
        "lake-private/0.parquet",
    ):
        s3.client.put(key, b"none of the table's")
    settings = {"source_urls": lake, "blob_url": f"{lake}/t/own"}
    http = start_service(**settings).http

    for uri in (
        f"{lake}-private",
        f"{lake}/../lake-private",
        f"{lake}/t/own/0.parquet",
        f"{lake}*",
    ):
        refused(http.post(LINK, json={"uri": uri}), 422, "source_not_allowed")
    refused(http.post(LINK, json={"uri": f"{lake}/absent"}), 422, "empty_data")
    assert link(http, f"{lake}/t/city=New%2520York/0.parquet")["rows"] == 150
    assert link(http, f"{lake}/t/*/*.parquet")["rows"] == 300
    dataset = link(http, f"{lake}/t/")["id"]
    job = solve(http, dataset_id=dataset, k=3)
    table = pd.read_csv(io.BytesIO(fetch(http, job, "table")))
    pd.testing.assert_frame_equal(table[["age", "spend"]], frame)
    assert table.city[149:151].tolist() == ["New York", "São Paulo"]

    file = next(allowed_source(f"{lake}/t", Settings(**settings)).files(10))
    s3.client.put(keys[0], frame[:10].to_parquet(index=False))
    with pytest.raises(Lost, match="has changed"):
        file.open().read(4)
    assert failure(http, dataset_id=dataset, k=3)[0] == "source_changed"
