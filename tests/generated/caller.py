"""What a caller writes against the client from openapi-python-client. `check.py` runs it."""

import importlib
import io
import pkgutil
import sys

import bdca_api
from bdca_api import Client, models
from bdca_api.api.datasets import add_dataset
from bdca_api.api.jobs import get_job, get_result, get_trace, list_jobs
from bdca_api.api.models import add_model, get_model
from bdca_api.api.predict import predict, predict_upload_by_model
from bdca_api.api.results import get_job_model, get_labels, get_plot, get_profile, get_table
from bdca_api.api.submit import submit_clustering, submit_sweep, upload_clustering
from bdca_api.types import File

POINTS = [[0, 0], [0, 2], [10, 0], [10, 2]]
CENTROIDS = [[0, 1], [10, 1]]


def csv_file():
    return File(io.BytesIO(b"x,y\n0,0\n0,2\n10,0\n10,2\n"), "points.csv")


for module in pkgutil.walk_packages(bdca_api.__path__, "bdca_api."):
    importlib.import_module(module.name)

client = Client(sys.argv[1], httpx_args={"trust_env": False})

for body in (csv_file(), models.UploadForm(file=csv_file())):
    submitted = upload_clustering.sync(client=client, body=body, k=2)
    job = get_job.sync(submitted.id, client=client, wait=60)
    assert isinstance(job, models.ClusteringJob), job
    assert job.status is models.JobStatus.SUCCEEDED
    assert job.result.centroids == CENTROIDS

assert get_result.sync(job.id, client=client).centroids == CENTROIDS
assert get_labels.sync(job.id, client=client).labels == [0, 0, 1, 1]
assert get_trace.sync(job.id, client=client).entries[-1].objective == 1
new_rows = models.PredictOptions(points=[[9, 1]])
assert predict.sync(job.id, client=client, body=new_rows).labels == [1]
plot = get_plot.sync_detailed(job.id, "clusters", "png", client=client)
assert plot.content.startswith(b"\x89PNG")
assert [cluster.size for cluster in get_profile.sync(job.id, client=client).clusters] == [2, 2]
assert get_table.sync(job.id, client=client).startswith("x,y,cluster,distance")

exported = models.NewModel(model=get_job_model.sync(job.id, client=client))
kept = add_model.sync(client=client, body=exported)
assert get_model.sync(kept.id, client=client).model.centroids == CENTROIDS
assert predict_upload_by_model.sync(kept.id, client=client, body=csv_file()).labels == [0, 0, 1, 1]

dca = {"algorithm": models.UploadClusteringAlgorithm.DCA, "algorithm_params": '{"rho": 2}'}
published = upload_clustering.sync(client=client, body=csv_file(), k=2, **dca)
assert published.request["params"] == {"rho": 2}

dataset = add_dataset.sync(client=client, body=csv_file())
spec = models.SweepSpec(dataset_id=dataset.id, k_max=3)
assert submit_sweep.sync(client=client, body=spec, wait=60).result.suggested_k == 2
assert isinstance(list_jobs.sync(client=client).jobs[0], models.SweepJob)

problem = submit_clustering.sync(client=client, body=models.ClusteringSpec(points=POINTS, k=5))
assert problem.code is models.ErrorCode.TOO_FEW_POINTS
