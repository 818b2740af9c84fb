import tifffile

from napari_celltrack.api.result import Result
from napari_celltrack.correct.history import n_steps
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.table import to_table


def test_layers_grow_and_a_correction_outlives_the_final_pass(viewer, qtbot, nuclei, tmp_path):
    def acquire(frames):
        for t in frames:
            tifffile.imwrite(tmp_path / f"t{t}.tif", nuclei.images[t])
        shown = lambda: dock.workspace is not None and dock.workspace.frame == frames[-1]  # noqa: E731
        qtbot.waitUntil(shown, timeout=200_000)

    dock = viewer.window.add_plugin_dock_widget("napari-celltrack", "Track cells")[1]
    dock.live.watch(tmp_path)
    acquire(range(5))
    live = dock.open_project()
    assert live.is_live and live.layers.get("outlines").data.shape[0] == 5
    false = live.lineage.cells_of(1)
    where = live.lineage.positions(false[0])
    Result(live.project).correct.remove_track(int(false[0]))

    acquire(range(5, 12))
    assert viewer.layers[0].data.shape[0] == 12 and live.layers.get("outlines").data[11].any()
    dock.live.switch.click()
    qtbot.waitUntil(lambda: "tracks and" in dock.jobs.line.text(), timeout=200_000)
    (final,) = Workspace.all(viewer)
    assert final is not live and n_steps(final.lineage) == 1
    assert final.cell_at(0, where) is None
    assert score(to_table(final.lineage), nuclei.truth, 7)["tra"] > 0.8
