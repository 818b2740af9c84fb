import numpy as np
import pytest
import tifffile
from qtpy.QtCore import QTimer
from qtpy.QtGui import QAction
from qtpy.QtWidgets import QApplication, QComboBox

from napari_celltrack.gui.contributions import get_reader
from napari_celltrack.gui.docking import show_dock
from napari_celltrack.gui.opening import open_in
from napari_celltrack.io.tracks import write_tracks
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import from_table, to_table


@pytest.fixture
def dock(viewer):
    return viewer.window.add_plugin_dock_widget("napari-celltrack", "Track cells")[1]


@pytest.fixture
def answer(qtbot):
    """Pick these entries in the lists of the next dialog, and accept it."""
    timer = QTimer(interval=20)

    def answer(*entries):
        def look():
            if (dialog := QApplication.activeModalWidget()) is not None:
                timer.stop()
                for box, entry in zip(dialog.findChildren(QComboBox), entries, strict=False):
                    box.setCurrentIndex(entry)
                dialog.accept()

        timer.timeout.connect(look)
        timer.start()

    yield answer
    timer.stop()


def test_a_folder_of_two_wells_gets_a_choice(viewer, dock, answer, qtbot, nuclei, tmp_path):
    for well, images in {"A1": nuclei.images[:3], "B1": nuclei.images[3:8]}.items():
        for t, image in enumerate(images):
            tifffile.imwrite(tmp_path / f"{well}_t{t}.tif", image)
    answer(1)
    dock.opener.open(tmp_path)
    qtbot.waitUntil(lambda: len(viewer.layers) == 1, timeout=30_000)
    np.testing.assert_array_equal(viewer.layers[0].data, nuclei.images[3:8])
    assert dock.picker.request.image == viewer.layers[0]


def test_a_table_with_strange_names_gets_its_columns_mapped(dock, answer, qtbot, tmp_path):
    path = tmp_path / "tracks.csv"
    path.write_text("Zelle,Bild,Zeile,Spalte\n7,0,1.5,20\n7,1,2.5,21\n", encoding="utf-8")
    answer(2, 4, 3, 0, 1)
    dock.opener.open(path)
    qtbot.waitUntil(lambda: dock.workspace is not None, timeout=30_000)
    table = to_table(dock.workspace.lineage)[["track_id", "t", "y", "x"]]
    assert table.to_numpy().tolist() == [[7, 0, 1.5, 20], [7, 1, 2.5, 21]]


def test_anyones_tracks_layer_becomes_a_project(viewer, dock, qtbot, nuclei):
    adopt = dock.opener.button.menu().actions()[-1]
    adopt.trigger()
    assert "Select another tool's Tracks layer" in dock.jobs.line.text()

    labels = viewer.add_labels(nuclei.labels, scale=(1, 2, 2))
    rows = nuclei.truth[["track_id", "t", "y", "x"]].to_numpy() * [1, 1, 2, 2]
    viewer.layers.selection = {viewer.add_tracks(rows), labels}
    adopt.trigger()
    qtbot.waitUntil(lambda: dock.workspace is not None, timeout=30_000)
    outlines = dock.workspace.layers.get("outlines")
    np.testing.assert_array_equal(outlines.data, nuclei.labels)
    np.testing.assert_array_equal(outlines.scale, [1, 2, 2])


def test_the_reader_claims_only_what_is_ours(viewer, nuclei, tmp_path):
    tifffile.imwrite(tmp_path / "movie.tif", nuclei.images)
    nuclei.truth[["t", "y", "x"]].to_csv(tmp_path / "points.csv")
    assert (
        get_reader(str(tmp_path / "movie.tif")) is get_reader(str(tmp_path / "points.csv")) is None
    )
    for name in ("ours.csv", "ours.xml", "ours.geff"):
        write_tracks(from_table(nuclei.truth), tmp_path / name)
        *_, tracks = viewer.open(tmp_path / name, plugin="napari-celltrack")
        assert len(tracks.data) == len(nuclei.truth)


def test_the_sample_opens_with_its_calibration(viewer, dock):
    viewer.open_sample("napari-celltrack", "simulated")
    movie = dock.picker.request.open().given.movie
    assert (movie.shape, movie.calibration.frame_interval) == ((32, 256, 368), 600)


def test_no_id_wraps_round_on_screen(viewer, nuclei, tmp_path):
    labels = np.where(nuclei.labels > 0, nuclei.labels + 65_535, 0)
    rows = nuclei.truth[["track_id", "t", "y", "x"]].to_numpy() + np.array([65_535, 0, 0, 0])
    viewer.layers.selection = {viewer.add_labels(labels), viewer.add_tracks(rows)}
    viewer.layers.save(str(tmp_path / "p.celltrack"), selected=True, plugin="napari-celltrack")
    outlines, tracks = viewer.open(tmp_path / "p.celltrack", plugin="napari-celltrack")
    np.testing.assert_array_equal(outlines.data, labels)
    assert set(tracks.data[:, 0]) == set(rows[:, 0])
    assert (outlines.colormap.map(np.unique(labels)[1:].astype(np.uint32))[:, 3] == 1).all()


def test_trackmates_spots_show_as_dots_on_its_movie(viewer, dock, nuclei, tmp_path):
    tifffile.imwrite(tmp_path / "cells.tif", nuclei.images, metadata={"axes": "TYX"})
    lineage = from_table(nuclei.truth, Scene(2, range(12), nuclei.images.shape[1:]))
    with lineage.edit("Name the movie") as editor:
        editor.set_record("movie", {"path": "/another/computer/cells.tif"})
    write_tracks(lineage, tmp_path / "session.xml")
    image, _, dots, _ = viewer.open(tmp_path / "session.xml", plugin="napari-celltrack")
    np.testing.assert_array_equal(image.data, nuclei.images)
    viewer.dims.set_point(0, 7)
    there = nuclei.truth.query("t == 7")[["t", "y", "x"]].to_numpy()
    np.testing.assert_allclose(np.sort(dots.data, axis=0), np.sort(there, axis=0))
    viewer.scene.camera.zoom = 100
    assert dock.workspace.cell_at(7, dots.data[0, 1:] + [0, 0.4 * dots.size[0]]) is not None


def test_the_menu_and_the_next_step_buttons_open_the_same_docks(viewer, nuclei, tmp_path):
    write_tracks(from_table(nuclei.truth), tmp_path / "tracks.csv")
    open_in(viewer, tmp_path / "tracks.csv")
    steps = show_dock(viewer, "Track cells").project_box.steps
    for name in ("Tree", "Tree"):
        steps[name].click()
    tree = viewer.window.dock_widgets["Lineage tree (Celltrack)"]
    entries = tree.window().findChildren(QAction)
    next(one for one in entries if one.text() == "Lineage tree (Celltrack)").trigger()
    assert list(viewer.window.dock_widgets) == [
        "Track cells (Celltrack)",
        "Lineage tree (Celltrack)",
    ]
