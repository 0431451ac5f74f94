"""What the client promises, and what it may depend on."""

import ast
import pickle
import sys
import tomllib
from graphlib import TopologicalSorter
from itertools import chain
from pathlib import Path
from typing import get_type_hints

import grimp
import pytest

import bdca_client
from bdca_client import _options
from bdca_service.schema.kinds import KINDS
from bdca_tabular.options import FileOptions
from tests.harness import ROOT

KINDS_BY_NAME = {kind.name: kind for kind in KINDS}


def public(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


def test_public_names():
    assert public(bdca_client) == set(bdca_client.__all__)
    assert set(bdca_client.__all__) == {
        *("Client", "Job", "JobState", "Progress", "Dataset", "Model", "Prediction"),
        *("ClusteringResult", "ComparisonResult", "SweepResult", "ToyResult"),
        *("BdcaError", "JobError", "ServiceError", "UnreachableError", "BdcaWarning"),
    }
    assert public(bdca_client.Client) == {
        *("cluster", "sweep", "compare", "toy", "submit", "job", "jobs"),
        *("upload", "link", "delete_dataset", "is_ready", "close"),
        *("keep_model", "import_model", "model", "models"),
    }
    assert public(bdca_client.Job) == {
        *("wait", "progress", "cancel", "delete", "trace"),
        *("labels", "distances", "labels_csv", "plot", "predict", "save_predictions"),
        *("profile", "model", "save_model", "save_table", "save_labels", "save_centroids"),
        *("rows", "outliers"),
    }
    assert public(bdca_client.Model) == {
        "predict",
        "save_predictions",
        "document",
        "rename",
        "delete",
    }


def test_imports_nothing_but_httpx_and_the_standard_library():
    imported = set()
    for source in Path(bdca_client.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(source.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.split(".")[0])
    assert imported - sys.stdlib_module_names == {"bdca_client", "httpx"}


def test_no_modules_import_each_other_in_a_circle_even_for_types():
    graph = grimp.build_graph("bdca_client", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert list(TopologicalSorter(imports).static_order())[-1] == "bdca_client"


def test_a_result_that_the_first_version_pickled_still_loads():
    pickled = b"cbdca_client._documents\nClusteringResult\n)RVsse\nF4.0\ns."
    assert pickle.loads(pickled).sse == 4


@pytest.mark.parametrize("folder", ["client", "solver"])
def test_the_whole_has_the_version_and_requirements_of_a_light_distribution(folder):
    whole, light = (
        tomllib.loads((each / "pyproject.toml").read_text())["project"]
        for each in (ROOT, ROOT / folder)
    )
    assert all(light[key] == whole[key] for key in ("version", "requires-python"))
    assert set(light["dependencies"]) < set(whole["dependencies"])
    required = chain(whole["dependencies"], *whole["optional-dependencies"].values())
    assert not [each for each in required if each.lower().startswith("bdca")]


@pytest.mark.parametrize("name", ["clustering", "comparison", "sweep", "toy"])
def test_types_name_the_options_and_result_fields_of_each_kind(name):
    kind = KINDS_BY_NAME[name]
    options = set(get_type_hints(getattr(_options, f"{name.title()}Options")))
    options -= {"idempotency_key", "on_upload", "feature_names", *FileOptions.model_fields}
    assert options | ({"k"} if name == "clustering" else set()) == set(
        kind.spec.model_fields
    ) - set(FileOptions.model_fields)

    result = getattr(bdca_client, f"{name.title()}Result")
    typed = {field for base in result.__mro__ for field in vars(base).get("__annotations__", ())}
    typed |= {field for field in dir(result) if isinstance(getattr(result, field), property)}
    assert typed - {"job", "job_id"} == {
        field for shape in kind.results for field in shape.model_fields
    }


def test_errors_cross_a_process_boundary():
    error = pickle.loads(pickle.dumps(bdca_client.ServiceError("k is 0", "invalid_option", 422)))
    assert (str(error), error.code, error.status) == ("k is 0", "invalid_option", 422)
