import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real data sets and their reference values."""
    folder = os.environ.get("BDCA_DATA")
    if not folder:
        pytest.skip("BDCA_DATA does not name the folder of real data sets")
    return Path(folder).resolve()
