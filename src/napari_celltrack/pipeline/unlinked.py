"""A tracker's own result: what is left to do when no linker follows."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.pins import pinned
from napari_celltrack.motion.drift import Drift
from napari_celltrack.settings import Settings
from napari_celltrack.track.gaps import fill_gaps


def finish_unlinked(lineage: Lineage, settings: Settings) -> None:
    """Drop the weak candidates that stayed weak, note the stage's drift, and fill the gaps."""
    detected = lineage.records["source"] == "detector"
    with lineage.edit("Finish the tracks") as editor:
        if detected and "p_cell" in lineage.columns:
            editor.remove_cells(_doubtful(lineage))
        cells = lineage.cells()
        if settings.link.remove_drift and len(cells):
            cells = cells[np.argsort(lineage["frame"][cells], kind="stable")]
            points = lineage["frame"][cells], lineage.positions(cells)
            editor.set_record("drift", Drift.of_points(*points, lineage.scene.spacing).to_record())
        drift = Drift.from_records(lineage.records, lineage.scene.ndim)
        fill_gaps(editor, drift, outlines=detected)


def _doubtful(lineage: Lineage) -> Array:
    """A detector offers weak candidates for the linker to judge. Without it, their mean does."""
    cells = lineage.cells()
    doubt = np.where(pinned(lineage, cells), -np.inf, np.nan_to_num(0.5 - lineage["p_cell"][cells]))
    track = lineage["track"][cells]
    return cells[np.bincount(track, doubt)[track] > 0]
