"""A person's work, carried from one run of a movie into the next by frame and position."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from napari_celltrack.correct import history
from napari_celltrack.correct.hand import CHECKED, CORRECTED, CUT_FROM, PINNED_UNCHECKED, REMOVED_IN
from napari_celltrack.correct.outliner import cells_within, radius_of
from napari_celltrack.correct.tracks import notes, removed_cells
from napari_celltrack.correct.walk import NONE
from napari_celltrack.model.arrays import Array, distinct
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.editor import Editor
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import notify
from napari_celltrack.model.pins import ANY_PIN, NOT_AFTER, PINNED, Pin, pin, pinned

_MARKS = (PINNED, PINNED_UNCHECKED, CORRECTED, CHECKED, REMOVED_IN)
_MEASURED = ("area", "brightness", "eccentricity")


def carry_corrections(earlier: Lineage, later: Lineage, population: int = 0) -> None:
    """Give a new run, before it is linked, all that was pinned in an earlier one, and its history.

    A pinned cell becomes the new detection at its place, or is added if there is none.
    Each `population` is carried by a call of its own, and a second call changes nothing.
    """
    with earlier.lock, later.edit("Carry corrections over") as editor:
        if not (n_steps := history.n_steps(earlier)):
            return
        token, done = (
            [population, *history.step(earlier, n_steps)],
            later.records.get("carried", []),
        )
        if token in done:
            return
        editor.set_record("carried", [*done, token])
        old, new = earlier.scene, later.scene
        if (old.ndim, old.frame_shape) != (new.ndim, new.frame_shape):
            notify("The earlier corrections are of a movie of another size, so they were left out.")
            return
        cells = _cells_to_carry(earlier, new.frames, population)
        twin = np.full(earlier.columns.n_rows + 1, NONE)  # the last is the twin of NONE
        for frame in np.unique(earlier["frame"][cells]).tolist():
            here = cells[earlier["frame"][cells] == frame]
            found = later.cells_in(frame, rejected=True)
            found = found[
                (later["population"][found] == population) & ~later["interpolated"][found]
            ]
            twin[here] = _match(earlier, here, later, found)
        _carry_cells(editor, earlier, cells, twin)
        _carry_links(editor, earlier, cells[earlier["kept"][cells]], twin)
        noted = {str(twin[cell]): text for cell, text in notes(earlier).items() if twin[cell] >= 0}
        editor.set_record("notes", later.records.get("notes", {}) | noted or None)
        history.carry_over(editor, earlier)


def _cells_to_carry(earlier: Lineage, frames: range, population: int) -> Array:
    """The pinned cells, and those at the other ends of pinned links."""
    everyone = np.arange(earlier.columns.n_rows)
    cells = everyone[pinned(earlier, everyone, ANY_PIN)]
    seen = cells[earlier["kept"][cells] | ~earlier["interpolated"][cells]]
    cells = distinct(seen, removed_cells(earlier, cells))
    before = earlier["previous"][cells[pinned(earlier, cells, Pin.WAY_IN)]]
    after = earlier.successors(cells[pinned(earlier, cells, Pin.WAY_OUT)])
    cells = np.unique(np.r_[cells, before[before >= 0], after])
    return cells[
        np.isin(earlier["frame"][cells], frames) & (earlier["population"][cells] == population)
    ]


def _match(earlier: Lineage, cells: Array, later: Lineage, found: Array) -> Array:
    """For each of one frame's cells, the new detection at its place. Real cells choose first."""
    twins, spacing = np.full(len(cells), NONE), later.scene.spacing
    if not len(found):
        return twins
    distance = cdist(earlier.positions(cells) * spacing, later.positions(found) * spacing)
    reach = _reach(later, found)
    # A guess is nobody's twin, or it would take a detection that the user has passed over.
    distance[earlier["interpolated"][cells] & earlier["kept"][cells]] = np.inf
    for choosing in (earlier["kept"][cells], ~earlier["kept"][cells]):
        rows = np.flatnonzero(choosing)
        cost = np.where(distance[rows] <= reach, distance[rows], 2 * reach.max() + 1)
        a, b = linear_sum_assignment(cost)
        close = distance[rows[a], b] <= reach[b]
        twins[rows[a[close]]] = found[b[close]]
        distance[:, b[close]] = np.inf
    return twins


def _reach(lineage: Lineage, cells: Array) -> Array:
    """A cell's radius, or for a bare point, a third of the way to its neighbour."""
    scene = lineage.scene
    points = lineage.positions(cells) * scene.spacing
    apart = np.nan_to_num(KDTree(points).query(points, 2)[0][:, 1], posinf=0) / 3
    if "area" not in lineage.columns:
        return apart
    return np.nan_to_num(radius_of(lineage["area"][cells], scene), nan=0)


def _carry_cells(editor: Editor, earlier: Lineage, cells: Array, twin: Array) -> None:
    later, real = editor.lineage, earlier["kept"][cells]
    # What was removed is carried even if it is not found again, so that it can be brought back.
    wanted = real | np.isin(cells, removed_cells(earlier, cells))
    missing = cells[wanted & (twin[cells] == NONE)]
    twin[missing] = editor.add_cells(earlier["frame"][missing], Cells(earlier.positions(missing)))
    for name in ("interpolated", "population"):
        editor.set(name, twin[missing], earlier[name][missing])
    editor.restore_cells(twin[cells[real]])

    drawn = np.union1d(missing, cells[real & pinned(earlier, cells, Pin.OUTLINE)])
    outlines = dict(zip(twin[drawn].tolist(), earlier.outlines(drawn), strict=True))
    editor.set_positions(twin[drawn], earlier.positions(drawn))
    editor.set_outlines(outlines)
    for name in set(_MEASURED) & set(earlier.columns):
        editor.set(name, twin[drawn], earlier[name][drawn])

    cells = cells[twin[cells] >= 0]
    for name in set(_MARKS) & set(earlier.columns):
        editor.set(name, twin[cells], earlier[name][cells])
    for name in {NOT_AFTER, CUT_FROM} & set(earlier.columns):
        editor.set(name, twin[cells], twin[earlier[name][cells]])
    pin(editor, twin[cells], Pin.CELL)

    standing = twin[cells[earlier["kept"][cells] & ~earlier["interpolated"][cells]]]
    covered = [
        cells_within(later, cell, outline)
        for cell in np.intersect1d(standing, twin[drawn]).tolist()
        if (outline := outlines[cell]) is not None
    ]
    doubles = np.setdiff1d(distinct(cells[:0], *covered), twin)
    gone = distinct(doubles, twin[cells[~earlier["kept"][cells]]])
    editor.remove_cells(gone)
    pin(editor, gone, Pin.CELL)


def _carry_links(editor: Editor, earlier: Lineage, cells: Array, twin: Array) -> None:
    later, previous = editor.lineage, earlier["previous"][cells]
    closed = cells[pinned(earlier, cells, Pin.WAY_OUT)]
    told = cells[pinned(earlier, cells, Pin.WAY_IN) | np.isin(previous, closed)]
    mothers = twin[earlier["previous"][told]]
    editor.unlink(later.successors(np.union1d(twin[closed], mothers[mothers >= 0])))
    editor.link(mothers, twin[told], np.where(mothers >= 0, 1.0, np.nan))
    editor.set("fate", twin[closed], earlier["fate"][closed])
    editor.settle(most_daughters=np.inf)
