"""What a click in the image or the tree means to the tool that asked for it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from napari import Viewer

from napari_celltrack.correct.tracks import removed_cells
from napari_celltrack.correct.walk import Pick, Spot
from napari_celltrack.gui.correct.tool import Takes
from napari_celltrack.gui.workspace import CLICK_REACH, Workspace
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.outline import Outline

DOT = 0.7  # how far the dot of a cell without an outline reaches, in cell radii


class Click(NamedTuple):
    """Where it was, and the cell that is there or close by."""

    spot: Spot
    cell: int | None
    in_image: bool = True

    @classmethod
    def in_tree(cls, workspace: Workspace, cell: int) -> "Click":
        lineage = workspace.lineage
        return cls(Spot(int(lineage["frame"][cell]), lineage.positions(cell)), cell, False)


class QuickClicks:
    """Whoever clicks a cell from frame to frame makes double clicks, on which napari zooms."""

    def __init__(self, viewer: Viewer, clicked: Callable[[int, Array, int | None], None]) -> None:
        self._viewer, self._clicked = viewer, clicked
        self._set_aside: list[Any] | None = None

    def count(self, as_clicks: bool) -> None:
        callbacks = self._viewer.mouse_double_click_callbacks
        if as_clicks and self._set_aside is None:
            self._set_aside = list(callbacks)
            callbacks[:] = [self._on_double_click]
        elif not as_clicks and self._set_aside is not None:
            callbacks[:] = self._set_aside
            self._set_aside = None

    def _on_double_click(self, viewer: Viewer, event: Any) -> None:
        if (workspace := Workspace.of(viewer)) is not None and viewer.dims.ndisplay == 2:
            frame, position = workspace.frame, workspace.placement.to_data(event.position)[1:]
            self._clicked(frame, position, workspace.cell_at(frame, position))


def meaning_of(click: Click, takes: Takes, workspace: Workspace) -> Pick:
    lineage, flat = workspace.lineage, workspace.viewer.dims.ndisplay == 2
    if click.cell is None and flat and lineage.scene.frame_shape is None:
        # Zoomed in, a dot is wider than a click's reach.
        click = click._replace(
            cell=_nearest(workspace, lineage.cells_in(click.spot.frame), click.spot)
        )
    if takes == Takes.CELL:
        if click.cell is None:
            raise CelltrackError("There is no cell there.")
        return click.cell
    if takes == Takes.CELL_OR_PLACE and click.cell is not None:
        (outline,) = lineage.outlines(click.cell)
        if not (click.in_image and flat and outline) or _holds(outline, click.spot.position):
            return click.cell
    if click.in_image and not flat:
        raise CelltrackError("A click in the 3D view has no depth. Click it in the 2D view.")
    if takes == Takes.PLACE:
        return click.spot
    cells = lineage.cells_in(click.spot.frame, rejected=True)
    removed = _nearest(workspace, removed_cells(lineage, cells), click.spot)
    if removed is not None:
        return removed
    if takes == Takes.REMOVED_CELL:
        raise CelltrackError("No cell was removed there.")
    if lineage.scene.frame_shape is None:  # with images, the outliner looks for one
        rejected = cells[~lineage["kept"][cells] & ~lineage["interpolated"][cells]]
        if (detection := _nearest(workspace, rejected, click.spot)) is not None:
            return detection
    return click.spot


def _nearest(workspace: Workspace, cells: Array, spot: Spot) -> int | None:
    """The one of `cells` that the spot is in, or for points, close to."""
    lineage = workspace.lineage
    offsets = (lineage.positions(cells) - spot.position) * workspace.placement.scale[1:]
    away, width = np.linalg.norm(offsets, axis=1), abs(workspace.placement.scale[-1])
    reach = max(
        CLICK_REACH / workspace.viewer.scene.camera.zoom, DOT * workspace.cell_radius * width
    )
    for row in np.argsort(away).tolist():
        (outline,) = lineage.outlines(cells[row])
        if _holds(outline, spot.position) if outline else away[row] <= reach:
            return int(cells[row])
    return None


def _holds(outline: Outline, position: Array) -> bool:
    return bool((outline.pixels == np.round(position)).all(axis=1).any())
