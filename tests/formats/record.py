"""Records a data folder in today's format, with the answers that later versions must give.

Run `python -m tests.formats.record` once, after raising `FORMAT`. Keep the earlier recordings.
"""

import json
import tarfile
from pathlib import Path

from jobs.store.scripts import FORMAT
from tests.faults.workload import blobs
from tests.harness import Deployment, eventually

A_CENTURY_S = 36_500 * 24 * 3600
ROWS = [f"p{n},{x:.3f},{y:.3f},{1 + n % 3}" for n, (x, y) in enumerate(blobs(40))]
TABLE = "\n".join(["name,x,y,size", *ROWS, "gap,,1,1"])


def requests(dataset_id):
    data = {"dataset_id": dataset_id, "columns": ["x", "y"], "missing": "drop"}
    extras = {"weights": "size", "id_column": "name", "transform": "standardize"}
    return [
        ("clustering", data | extras | {"k": 3}),
        ("clustering", {"points": [0, 1, 10, 11], "k": 2, "effort": "thorough"}),
        ("toy", {"start": [0, 1], "trace": "full"}),
        ("toy", {"starts": 50}),
        ("comparison", data | {"k": [2], "starts": 2}),
        ("sweep", data | {"k_min": 2, "k_max": 4}),
    ]


def record(deployment):
    store = deployment.store()
    http = deployment.api(retention_s=A_CENTURY_S).http
    worker = deployment.worker(concurrency=1)

    def submit(kind, body, wait=0):
        return http.post(f"/v1/jobs/{kind}?wait={wait}", json=body).raise_for_status().json()["id"]

    dataset_id = http.post("/v1/datasets", content=TABLE).json()["id"]
    finished = [submit(*request, wait=60) for request in requests(dataset_id)]

    # Killed among its parts: some are done, one is held by the dead worker, the rest wait.
    _, comparison = requests(dataset_id)[4]
    halfway = submit("comparison", comparison | {"starts": 100})
    eventually(lambda: http.get(f"/v1/jobs/{halfway}").json()["progress"]["fraction"])
    worker.kill()
    assert http.get(f"/v1/jobs/{halfway}").json()["status"] == "running"
    queued = [submit(*request) for request in requests(dataset_id)]
    cancelled = submit("toy", {"start": [0, 1]})
    http.post(f"/v1/jobs/{cancelled}/cancel")

    paths = [f"/v1/jobs/{id}{end}" for id in [*finished, cancelled] for end in ("", "/trace")]
    paths += [f"/v1/jobs/{id}/{end}" for id in finished[:2] for end in ("centroids", "labels")]
    answers = {path: http.get(path).raise_for_status().json() for path in paths}
    dataset = http.get(f"/v1/datasets/{dataset_id}").json()
    answers[f"/v1/datasets/{dataset_id}"] = {name: dataset[name] for name in ("rows", "columns")}
    store.kill()
    return {"answers": answers, "finished": finished, "unfinished": [halfway, *queued]}


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    with Deployment() as deployment:
        (deployment.folder / "expected.json").write_text(json.dumps(record(deployment)))
        with tarfile.open(Path(__file__).with_name(f"format{FORMAT}.tar.xz"), "w:xz") as archive:
            for name in ("appendonlydir", "expected.json"):
                archive.add(deployment.folder / name, name, filter=_anonymous)
