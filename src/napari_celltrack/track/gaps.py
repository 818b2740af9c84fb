"""A tracker holds that a cell was there in the frames in which it missed her: put her in them."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.pins import pinned
from napari_celltrack.motion.drift import Drift


def fill_gaps(editor: Editor, drift: Drift, *, outlines: bool) -> None:
    """Add an interpolated cell for each frame that a link skips, on a straight path over the dish.

    A mother lives until her first daughter is seen. What the user has pinned stays as it is.
    With `outlines`, each new cell gets that of the cell which ends its gap.
    """
    lineage = editor.lineage
    frame, previous = lineage["frame"], lineage["previous"]
    later = np.flatnonzero(previous >= 0)
    later = later[(frame[later] - frame[previous[later]] > 1) & ~pinned(lineage, later)]
    if not len(later):
        return

    # Sisters who were both late share the first part of their way.
    earlier, which, n_late = np.unique(previous[later], return_inverse=True, return_counts=True)
    shared = (n_late == lineage.n_successors[earlier]) & (n_late > 1)
    born, middle = np.full(len(earlier), frame.max()), np.zeros((len(earlier), lineage.scene.ndim))
    np.minimum.at(born, which, frame[later])
    np.add.at(middle, which, _on_dish(lineage, later, drift) / n_late[which, None])
    mothers = earlier[shared]
    like = mothers if outlines else None
    earlier[shared] = _walk(editor, mothers, born[shared], middle[shared], drift, like)

    goals, like = _on_dish(lineage, later, drift), later if outlines else None
    editor.link(_walk(editor, earlier[which], frame[later], goals, drift, like), later)


def _walk(
    editor: Editor, cells: Array, stops: Array, goals: Array, drift: Drift, like: Array | None
) -> Array:
    """Go on from `cells` so as to reach `goals` in the frames `stops`. Returns each one's last."""
    lineage = editor.lineage
    starts = lineage["frame"][cells]
    lengths = stops - starts - 1
    way = np.repeat(np.arange(len(cells)), lengths)
    nth = 1 + np.arange(len(way)) - (lengths.cumsum() - lengths)[way]
    frames, origins = starts[way] + nth, _on_dish(lineage, cells, drift)[way]
    share = (nth / (lengths[way] + 1))[:, None]
    added = editor.add_cells(
        frames, Cells(origins + share * (goals[way] - origins) + drift.at(frames))
    )
    editor.link(np.where(nth == 1, cells[way], added - 1), added)
    editor.set("interpolated", added, True)
    editor.set("population", added, lineage["population"][cells[way]])
    if like is not None:
        editor.set_outlines(_moved_outlines(lineage, like[way], added))
    last = cells.copy()
    last[lengths > 0] = added[nth == lengths[way]]
    return last


def _on_dish(lineage: Lineage, cells: Array, drift: Drift) -> Array:
    return lineage.positions(cells) - drift.at(lineage["frame"][cells])


def _moved_outlines(lineage: Lineage, models: Array, cells: Array) -> dict[int, Outline | None]:
    shifts = np.rint(lineage.positions(cells) - lineage.positions(models)).astype(int)
    shape = lineage.scene.frame_shape or ()
    return {
        cell: Outline.of_pixels(outline.pixels + shift, shape)
        for cell, outline, shift in zip(
            cells.tolist(), lineage.outlines(models), shifts, strict=True
        )
        if outline is not None
    }
