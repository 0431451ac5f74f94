import io

import numpy as np
import pandas as pd

from tests.api.calls import CLUSTERING

LINK = "/v1/datasets/link"


def customers(rows=3000):
    """Three groups, sorted, so that no file looks like the whole."""
    random = np.random.default_rng(0)
    group = np.arange(rows) * 3 // rows
    return pd.DataFrame(
        {
            "customer_id": np.arange(rows) + 5000,
            "age": random.normal(30 + 20 * group, 2),
            "spend": random.normal(9000 - 3000 * group, 200),
            "plan": np.array(["free", "gold", "team"])[group],
            "visits": random.integers(1, 9, rows),
            "lon": (random.normal(179 + 60 * group, 2) + 180) % 360 - 180,
            "lat": random.normal(20 * group, 2),
        }
    )


def write_parts(frame, folder, edges=(0, 700, 700, 2000, None)):
    """As Dask names them: `part.10` comes after `part.5`. One has no rows."""
    for at in range(len(edges) - 1):
        part = frame[edges[at] : edges[at + 1]]
        part.to_parquet(folder / f"part.{5 * at}.parquet", index=False, row_group_size=500)
    return folder


def link(http, address):
    uri = address if isinstance(address, str) else address.as_uri()
    response = http.post(LINK, json={"uri": uri})
    assert response.status_code == 201, response.text
    return response.json()


def upload(http, frame):
    return http.post("/v1/datasets", content=frame.to_parquet(index=False)).json()


def failure(http, **request):
    job = http.post(CLUSTERING, params={"wait": 60}, json=request).json()
    assert job["status"] == "failed", job
    return job["error"]["code"], job["error"]["detail"]


def fetch(http, job, name, **query):
    response = http.get(f"/v1/jobs/{job['id']}/{name}", params=query)
    assert response.status_code == 200, response.text
    if query.get("format") == "parquet":
        return pd.read_parquet(io.BytesIO(response.content))
    return response.json() if "json" in response.headers["content-type"] else response.content
