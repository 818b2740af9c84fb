"""Cells that linger on the frame's edge, and are never once seen whole."""

import numpy as np

from napari_celltrack.detect.geometry import radius_of
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import notify
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.pins import pinned
from napari_celltrack.settings.detect import DetectSettings

LINGERS = 20  # outlines: a cell with fewer is passing by, or the movie is too short to tell
BATCH = 2000  # outlines that are read at a time
NEAR = 3.0  # radii from the edge: the outline of a cell further in is not even read


def drop_cut_families(lineage: Lineage, settings: DetectSettings) -> None:
    """Leave them out, unless a relative is whole or the user has worked on one of the family.

    Their areas, light and steps are those of the part in view, and would spoil every mean.
    """
    shape, cells = lineage.scene.frame_shape, lineage.cells()
    used = lineage.records.get("settings", {}).get("detect", {})  # with the estimates filled in
    # An arc of a ring cell gives its true centre and size.
    is_ours = lineage.records.get("source") == "detector" and used.get("cells", "ring") != "ring"
    if settings.keep_cut or not (is_ours and shape and (radius := used.get("radius"))):
        return
    family = lineage.tracks()["family"].loc[lineage["track"][cells]].to_numpy()
    flat, sides = lineage.positions(cells)[:, -2:], np.array(shape[-2:])
    far_in = np.minimum(flat, sides - flat).min(axis=1) > NEAR * radius
    stays = far_in | pinned(lineage, cells) | (np.bincount(family)[family] < LINGERS)
    cells, family = _without(cells, family, stays)
    # One whole outline settles a family, so a first look at a few spares reading most.
    for every in (LINGERS, 1):
        batches = np.array_split(cells[::every], len(cells) // (every * BATCH) + 1)
        outlines = (one for batch in batches for one in lineage.outlines(batch))
        whole = np.zeros(len(cells), bool)
        whole[::every] = [one is not None and _is_whole(one, sides, radius) for one in outlines]
        cells, family = _without(cells, family, whole)
    if count := len(np.unique(lineage["track"][cells])):
        with lineage.edit("Leave out cells that are never whole") as editor:
            editor.remove_cells(cells)
        which = "1 track was" if count == 1 else f"{count} tracks were"
        label = DetectSettings.model_fields["keep_cut"].title
        notify(f"{which} left out for lying on the frame's edge throughout. See '{label}'.")


def _is_whole(outline: Outline, sides: Array, radius: float) -> bool:
    """A short cut takes off only a process, unless what is in view is itself no more than one."""
    mask = outline.mask
    flat = np.argwhere(mask.any(axis=0) if mask.ndim == 3 else mask) + outline.corner[-2:]
    cut = ((flat == 0) | (flat == sides - 1)).any(axis=1).sum()
    return bool(cut < min(radius, radius_of(len(flat), 2)))


def _without(cells: Array, family: Array, stays: Array) -> tuple[Array, Array]:
    """The cells and families that are left, when one cell that `stays` saves her family."""
    left = ~np.isin(family, family[stays])
    return cells[left], family[left]
