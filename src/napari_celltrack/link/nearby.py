"""Solving again just around an edit, in a time that does not depend on the movie's length."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from napari_celltrack.link.detections import NONE, rows_among
from napari_celltrack.link.inference import infer
from napari_celltrack.link.knowledge import Knowledge, Model, steadied
from napari_celltrack.link.proposal import Proposal
from napari_celltrack.link.reading import (
    STRAY,
    YOUTH,
    Points,
    Reading,
    are_detections,
    column,
    read,
)
from napari_celltrack.link.verdict import Verdict
from napari_celltrack.link.window import Window
from napari_celltrack.link.writing import Scope, propose
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage

FRAMES = 4  # before and after an edited cell, in which its neighbours are decided anew
REACH = 2.0  # how far those neighbours may be, in the cells' spacings
CONTEXT = 2.0  # as many times farther, the rest is read to show how the cells move
ROUNDS = 3
INERTIA = 1.0  # a link that is there stays, unless another's log-likelihood is this much higher


def relink_near(lineage: Lineage, cells: ArrayLike) -> Proposal | None:
    """Decide anew on the detections around these cells of one population, obeying the pins.

    It uses the estimates of the last linking, and gives None if there was none. The lineage is
    locked only while it is read, and does not change until the proposal is applied.
    """
    cells = np.atleast_1d(np.asarray(cells, np.int64))
    with lineage.lock:
        cells = cells[lineage["frame"][cells] >= 0]
        knowledge = Knowledge.from_records(lineage.records, lineage.scene.ndim)
        if knowledge is None or not len(cells):
            return None
        if (model := knowledge.models.get(int(lineage["population"][cells[0]]))) is None:
            return None
        around, inner = _neighbourhood(lineage, cells, knowledge, model)
        reading = read(lineage, around, are_detections(lineage, around, remend=False))
        if not len(reading.points):
            return None
        reading, scope, current = _bind(lineage, reading, around, inner)
        youth = np.nan_to_num(column(lineage, YOUTH, reading.points.cells, np.float32))
        divides = (lineage.n_successors[around] > 1).any()

    settings, rows = knowledge.settings, np.arange(len(reading.points))
    if not (divides or model.estimates.rates.divided):
        settings = settings.model_copy(update={"divisions": False})
    detections, drift = steadied(reading, knowledge.drift)
    masks = reading.masks_of(rows, knowledge.drift)(rows) if reading.has_outlines else None
    window = Window(detections, model.layout, drift, masks, alone=False)
    inference = infer(window, model.estimates, settings, ROUNDS, learn=False, known_youth=youth)
    h = inference.hypotheses
    verdict = Verdict.of(window, inference, INERTIA * (current[h.target] == h.source))
    return propose(reading, verdict, knowledge, scope)


def _neighbourhood(
    lineage: Lineage, cells: Array, knowledge: Knowledge, model: Model
) -> tuple[Array, Array]:
    """The rising ids of the cells to read, and of those among them to decide on."""
    layout, frame = model.layout, lineage["frame"]
    inner_frames = FRAMES * layout.stride
    frames = (2 * FRAMES + knowledge.settings.longest_gap) * layout.stride
    radius = max(REACH * layout.spacing, 8 * layout.step)
    first, last = frame[cells].min() - int(frames), frame[cells].max() + int(frames)
    slab = lineage.cells_in(first, last + 1, rejected=True)
    slab = slab[lineage["population"][slab] == lineage["population"][cells[0]]]

    def places(ids: Array) -> Array:
        return (lineage.positions(ids) - knowledge.drift.at(frame[ids])) * lineage.scene.spacing

    def within(ids: Array, frames: float, radius: float) -> Array:
        here, there = (
            np.column_stack([frame[i] / frames, places(i) / radius]) for i in (cells, ids)
        )
        boxed = ((there >= here.min(axis=0) - 1) & (there <= here.max(axis=0) + 1)).all(axis=1)
        return ids[boxed][KDTree(here).query(there[boxed], p=np.inf)[0] <= 1]

    around = np.sort(within(slab, frames, CONTEXT * radius))
    return around, within(around, inner_frames + 0.5, radius)


def _bind(
    lineage: Lineage, reading: Reading, around: Array, inner: Array
) -> tuple[Reading, Scope, Array]:
    """Hold all that is outside in place. Also gives the row that each row follows now."""
    points, given, n = reading.points, reading.detections, len(reading.points)
    previous, kept = lineage["previous"], lineage["kept"][points.cells]

    def anchors(ids: Array) -> Array:
        """The row of each cell, or of the detection before the gap that it lies in."""
        while (guessed := np.isin(ids, reading.stale.cells)).any():
            ids = np.where(guessed, previous[ids], ids)
        return points.rows_of(ids)

    current = anchors(previous[points.cells])
    earlier = rows_among(around, previous[around])
    leads_outside = (
        lineage.n_successors[around] > np.bincount(earlier + 1, None, len(around) + 1)[1:]
    )
    free = np.isin(points.cells, inner)
    # Both ends of a link are open, or neither is.
    ways_out = free | np.isin(np.arange(n), current[free])
    ways_out &= ~np.isin(np.arange(n), anchors(around[leads_outside]))
    ways_in = np.where(current >= 0, ways_out[current], free & (previous[points.cells] == NONE))
    # What the census made of a whole run of frames, a few of them cannot overturn.
    stray = column(lineage, STRAY, points.cells, bool) & ~kept & (given.real == 0)
    bound = replace(
        given,
        previous=np.where(ways_in, given.previous, current),
        real=np.where(ways_in & ways_out & ~stray, given.real, np.where(kept, 1, -1)),
        closed=given.closed | ~ways_out,
    )
    stale = reading.stale.cells[np.append(ways_out, False)[anchors(reading.stale.cells)]]
    reading = replace(reading, detections=bound, stale=Points.of(lineage, stale))
    return reading, Scope(ways_in, ways_out), current
