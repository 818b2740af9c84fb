import threading

import numpy as np
import pandas as pd
import pytest
import tifffile
from napari.layers import Labels, Tracks
from qtpy.QtCore import Qt

from napari_celltrack import load
from napari_celltrack.gui.layers.stacks import FrameStack
from napari_celltrack.gui.track_dock import TrackDock
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.io.project_unsaved import left_behind, unsaved_folder
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.table import to_table


@pytest.fixture
def dock(viewer):
    return viewer.window.add_plugin_dock_widget("napari-celltrack", "Track cells")[1]


def test_one_press_gives_outlines_and_tracks_that_lie_on_the_movie(
    viewer, dock, press, culture, qtbot
):
    assert "Open a movie" in press(dock, dock.track_button)
    image = viewer.add_image(culture.images, scale=(2, 0.5, 0.5), translate=(4, 30, -10))
    assert "tracks and" in press(dock, dock.track_button)

    outlines, tracks = dock.workspace.layers.get("outlines"), dock.workspace.layers.get("tracks")
    assert isinstance(outlines, Labels) and isinstance(tracks, Tracks)
    table = to_table(dock.workspace.lineage)
    assert score(table, culture.truth, 9)["link_f1"] > 0.85
    np.testing.assert_allclose(tracks.data, table[["track_id", "t", "y", "x"]])
    daughters = table.query("parent_id > 0")
    assert tracks.graph == {d.track_id: [d.parent_id] for d in daughters.itertuples()}
    assert {"confidence", "track_confidence", "turning"} <= set(tracks.features)
    assert set(np.unique(outlines.data[5])) - {0} == set(table.query("t == 5")["track_id"])
    colours = outlines.colormap.map(table["track_id"].to_numpy(np.uint32))
    np.testing.assert_allclose(tracks.track_colors, colours, atol=1e-6)
    for layer in (outlines, tracks):
        np.testing.assert_allclose(layer.data_to_world((3, 7, 9)), image.data_to_world((3, 7, 9)))
    assert "radius" in dock.detect.estimates.text()

    viewer.dims.ndisplay = 3
    viewer.dims.ndisplay = 2
    tracks.name = "renamed"
    viewer.layers.remove(outlines)
    press(dock, dock.project_box.layers_button)
    assert dock.workspace.layers.get("outlines") is not None

    dock.detect.form.fields["radius"].value = "-3"
    dock.detect.form.fields["radius"].native.editingFinished.emit()
    assert "radius" in dock.jobs.line.text() and dock.plan.settings.detect.radius is None
    press(dock, dock.track_button)
    assert len(Workspace.all(viewer)) == len(list(unsaved_folder().glob("*.celltrack"))) == 1

    for layer in dock.workspace.layers.all:
        viewer.layers.remove(layer)
    assert dock.workspace is None and len(left_behind()) == 1
    qtbot.waitUntil(lambda: not dock.recovery.isHidden())
    press(dock, dock.recovery.open_button)
    pd.testing.assert_frame_equal(to_table(dock.workspace.lineage), table)


def test_cancel_keeps_what_is_done_and_a_closed_dock_loses_nothing(viewer, qtbot, nuclei):
    gate = threading.Event()

    def frame(t):
        if t == 8 and threading.current_thread().name.startswith("celltrack"):
            gate.wait(60)
        return nuclei.images[t]

    viewer.add_image(FrameStack(frame, nuclei.images.shape, nuclei.images.dtype), rgb=False)
    viewer.window.add_dock_widget(dock := TrackDock(viewer))
    qtbot.mouseClick(dock.track_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(
        lambda: bool(dock.workspace and len(dock.workspace.lineage.cells())), timeout=200_000
    )
    workspace = dock.workspace
    qtbot.waitUntil(lambda: bool(workspace.layers.get("outlines").data[0].any()))
    qtbot.mouseClick(dock.jobs.cancel_button, Qt.MouseButton.LeftButton)
    gate.set()
    qtbot.waitUntil(lambda: not dock.jobs.busy, timeout=60_000)
    assert "Cancelled" in dock.jobs.line.text()
    assert 0 <= workspace.lineage["frame"].max() <= 8

    qtbot.mouseClick(dock.track_button, Qt.MouseButton.LeftButton)
    viewer.window.remove_dock_widget(dock)
    dock.deleteLater()
    qtbot.waitUntil(lambda: not workspace.busy, timeout=200_000)
    table = to_table(workspace.lineage)
    assert score(table, nuclei.truth, 7)["tra"] > 0.9
    qtbot.waitUntil(lambda: len(workspace.layers.get("tracks").data) == len(table))


def test_a_saved_project_opens_with_its_movie_or_asks_for_it(viewer, dock, press, nuclei, tmp_path):
    movie, path = tmp_path / "m.tif", tmp_path / "p.celltrack"
    both = np.stack([nuclei.images // 9, nuclei.images], axis=1)
    tifffile.imwrite(movie, both, imagej=True, metadata={"axes": "TCYX", "finterval": 30})
    viewer.open(movie, plugin="napari")
    dock.picker.channels.setText("1")
    press(dock, dock.track_button)
    assert dock.workspace.lineage.scene.calibration.frame_interval == 30
    assert [layer.name for layer in viewer.layers if layer.visible][:2] == [
        "m channel 0",
        "m channel 1",
    ]
    dock.workspace.save_as(path)
    n_cells = len(dock.workspace.lineage.cells())
    dock.workspace.layers.get("tracks").save(str(tmp_path / "t.csv"), plugin="napari-celltrack")
    assert len(pd.read_csv(tmp_path / "t.csv")) == n_cells
    viewer.layers.clear()
    assert left_behind() == []

    kinds = [type(layer).__name__ for layer in viewer.open(path, plugin="napari-celltrack")]
    assert kinds == ["Image", "Image", "Labels", "Tracks"]
    assert dock.workspace.project.read_only is None
    viewer.open(path, plugin="napari-celltrack")
    assert "already open" in dock.project_box.where.text()
    viewer.layers.clear()

    movie.rename(tmp_path / "moved.tif")
    viewer.open(path, plugin="napari-celltrack")
    assert not dock.project_box.find_button.isHidden()
    dock.project_box._find_movie(lambda *_: tmp_path / "moved.tif")
    press(dock, dock.project_box.layers_button)
    assert viewer.layers[0].name == "p channel 0"
    with load(path) as result:
        assert result._project.movie_path().name == "moved.tif"


def test_the_users_own_masks_and_points_are_tracked(viewer, dock, press, nuclei):
    missed = nuclei.truth.query("t == 5").iloc[0]
    labels = nuclei.labels.copy()
    labels[5][labels[5] == missed["track_id"]] = 0
    masks = viewer.add_labels(labels, scale=(1, 2, 2))
    dock.picker.cells.pick(masks)
    press(dock, dock.track_button)
    np.testing.assert_array_equal(
        np.asarray(dock.workspace.layers.get("outlines").data) > 0, masks.data > 0
    )
    viewer.dims.set_point(0, 5)  # the gap in the masks gets a dot
    (dot,) = dock.workspace.layers.get("cells").data
    np.testing.assert_allclose(dot, missed[["t", "y", "x"]].to_numpy(float), atol=4)

    dock.picker.cells.pick(viewer.add_points(nuclei.truth[["t", "y", "x"]].to_numpy()))
    press(dock, dock.track_button)
    assert len(Workspace.all(viewer)) == 2
    assert score(to_table(dock.workspace.lineage), nuclei.truth, 1)["tra"] > 0.95
    assert len(dock.workspace.layers.get("cells").data) == len(dock.workspace.lineage.cells())
