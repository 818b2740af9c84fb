import os
from pathlib import Path

import pytest


def pytest_addoption(parser):
    parser.addoption("--data", default=os.environ.get("CELLTRACK_DATA"), help="the data folder")


@pytest.fixture(scope="session")
def shared_data(request):
    folder = request.config.getoption("--data")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the data folder: give --data or set CELLTRACK_DATA")
    return Path(folder)


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """Keep unsaved projects out of the developer's own."""
    monkeypatch.setenv("CELLTRACK_HOME", str(tmp_path_factory.mktemp("home")))
