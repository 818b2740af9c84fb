import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import tifffile

from napari_celltrack.io.movies import open_movie
from napari_celltrack.io.project import Project
from napari_celltrack.io.project_format import PAGE
from napari_celltrack.io.project_unsaved import discard, keep_unsaved, left_behind
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.movie import Calibration
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import to_table

SHAPE = (2, 60, 80)


def project_in_memory():
    """Three frames of 600 cells, so that the columns fill more than one page."""
    labels = np.arange(1, 601).reshape(1, 20, 30).repeat(2, 0).repeat(3, 1).repeat(2, 2)
    labels = np.pad(labels, [(0, 0), (0, 0), (0, 20)])
    lineage = Lineage(Scene(3, range(3), SHAPE, Calibration(0.5, 60.0, 4.0)))
    with lineage.edit("fill") as editor:
        ids = [editor.add_cells(t, Cells.from_labels(labels, labels * 0.1)) for t in range(3)]
        editor.link(np.r_[ids[0], ids[1]], np.r_[ids[1], ids[2]], 0.75)
        editor.set('=odd "name"', ids[2], 2.5)
        editor.set_record("note", {"text": "µ & <b>"})
        editor.attach("arrays", {"a": np.arange(3)})
    assert lineage.columns.n_rows > PAGE
    return Project(lineage)


def assert_same(a, b):
    pd.testing.assert_frame_equal(to_table(a), to_table(b))
    assert a.records == b.records
    assert a.outlines(a.cells()) == b.outlines(b.cells())


@pytest.fixture
def path(tmp_path):
    project_in_memory().save_copy(tmp_path / "a.celltrack")
    return tmp_path / "a.celltrack"


def test_everything_comes_back(path):
    with Project.open(path) as project:
        assert_same(project.lineage, project_in_memory().lineage)
        assert project.lineage.attachment("arrays")["a"].tolist() == [0, 1, 2]
    assert list(path.parent.iterdir()) == [path]


def test_an_edit_is_on_disk_when_it_returns(path):
    with Project.open(path) as project:
        with project.lineage.edit("change") as editor:
            editor.remove_cells([700, 1500])
            editor.set_outlines({3: None})
            editor.set_record("note", None)
            editor.add_cells(1, Cells(np.ones((1, 3)), features={"new": np.ones(1)}))
        with Project.open(path, read_only=True) as other:
            assert_same(other.lineage, project.lineage)


def test_a_full_disk_refuses_the_edit_and_keeps_the_rest(path):
    with Project.open(path) as project:
        project.lineage.store._database.execute("PRAGMA max_page_count = 1")
        with pytest.raises(CelltrackError, match="full"), project.lineage.edit("big") as editor:
            editor.unlink(700)
            editor.attach("big", {"noise": np.random.default_rng(0).random(50_000)})
        assert_same(project.lineage, project_in_memory().lineage)
    with Project.open(path) as project:
        assert_same(project.lineage, project_in_memory().lineage)


def test_the_second_opening_is_read_only_and_can_be_saved_elsewhere(path):
    with Project.open(path) as first, Project.open(path) as second:
        assert first.read_only is None
        with pytest.raises(CelltrackError, match="already open"), second.lineage.edit("") as editor:
            editor.unlink(700)
        with pytest.raises(CelltrackError, match="open elsewhere"):
            project_in_memory().save_copy(path, overwrite=True)
        with first.lineage.edit("grow") as editor:
            editor.add_cells(0, Cells(np.ones((2 * PAGE, 3))))
        second.save_as(path.with_name("b.celltrack"))
        assert second.read_only is None
    with Project.open(path.with_name("b.celltrack")) as copy:
        assert_same(copy.lineage, project_in_memory().lineage)


def newer(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (newer, "newer Celltrack"),
        (lambda path: path.write_bytes(path.read_bytes()[:20_000]), "damaged"),
        (lambda path: path.write_text("not a project"), "not a Celltrack project"),
    ],
)
def test_a_file_that_cannot_be_read_is_refused_and_left_alone(path, spoil, words):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(CelltrackError, match=words):
        Project.open(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_the_movie_is_found_after_moving_with_the_project(tmp_path):
    (tmp_path / "old/images").mkdir(parents=True)
    tifffile.imwrite(tmp_path / "old/images/m.tif", np.ones((3, *SHAPE), np.uint8))
    with project_in_memory() as project:
        project.remember_movie(open_movie(tmp_path / "old/images/m.tif", axes="TZYX"))
        project.save_copy(tmp_path / "old/a.celltrack")
    shutil.move(tmp_path / "old", tmp_path / "new")
    with Project.open(tmp_path / "new/a.celltrack") as project:
        assert project.open_movie().shape == (3, *SHAPE)
        tifffile.imwrite(tmp_path / "other.tif", np.ones((3, 2, 9, 9), np.uint8))
        with pytest.raises(CelltrackError, match="not this project's movie"):
            project.open_movie(tmp_path / "other.tif")


def test_unsaved_work_is_offered_back_once_it_is_not_open():
    project = project_in_memory()
    keep_unsaved(project, "well 1/2: <a>")
    assert left_behind() == []
    project.close()
    assert left_behind() == [project.path]
    discard(project)
    assert left_behind() == []
