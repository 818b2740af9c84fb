import os
from pathlib import Path

import pytest

from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate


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


@pytest.fixture(scope="session")
def culture():
    """A short phase-contrast movie with its truth. Shared between tests, so leave it unchanged."""
    return simulate(SimulationSettings(frames=10, shape=(128, 160), cells=7, radius=9, seed=3))


@pytest.fixture(scope="session")
def nuclei():
    """The same for fluorescent nuclei."""
    settings = {"frames": 12, "shape": (128, 160), "cells": 9, "radius": 7, "speed": 1.5}
    return simulate(SimulationSettings(look="fluorescence", debris=0, seed=1, **settings))
