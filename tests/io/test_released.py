"""Projects as each release wrote them must open, whole, for ever. Never remake these files."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

from napari_celltrack import load
from napari_celltrack.io.project_format import FORMAT_VERSION

RELEASED = Path(__file__).parent / "released"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def folder(request, tmp_path):
    return shutil.copytree(RELEASED / f"format-{request.param}", tmp_path / "project")


def test_everything_is_there(folder):
    before, expected = (
        (folder / "project.celltrack").read_bytes(),
        pd.read_csv(folder / "table.csv"),
    )
    with load(folder / "project.celltrack") as result:
        table = result.table().reset_index()[expected.columns]
        pd.testing.assert_frame_equal(table, expected, check_dtype=False)
        np.testing.assert_array_equal(result.labels(), tifffile.imread(folder / "labels.tif"))
        assert (result.settings.detect.cells, result.settings.link.longest_gap) == ("bright", 5)
        assert list(result.correct.notes().values()) == ["µ & <b>"]
        assert result.correct.counts()["FN"] == result.correct.counts()["SW"] == 1
        measured = result.measure()
        assert measured.units == ("µm", "min")
        assert measured.tables["cells"].filter(like="intensity").notna().any(axis=None)
    assert (folder / "project.celltrack").read_bytes() == before


def test_work_on_it_goes_on(folder):
    with load(folder / "project.celltrack", editable=True) as result:
        fix, n_cells = result.correct, len(result.table())
        for _ in range(len(fix.history())):
            fix.undo()
        assert len(result.table()) > n_cells and not fix.notes()
        fix.end_track(fix.cell(1, 3), "died")
        assert result.table().loc[fix.cell(1, 3), "fate"] == "died"
        fix.accept(next(fix.doubts()))
        assert len(fix.history()) == 2
