"""Corrections to outlines: split, merge and move. Bare points can be split and merged too."""

from itertools import pairwise

import numpy as np

from napari_celltrack.correct.hand import Corrector, Hand
from napari_celltrack.correct.outliner import shifted, united
from napari_celltrack.correct.walk import (
    Spot,
    before,
    frame_of,
    in_frame,
    require_track,
    since,
    span_of,
    track_of,
)
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.pins import Pin


def split(corrector: Corrector, cell: int, seeds: Array, frames: slice | None = None) -> int:
    """Split a cell between two points, in its frame or in `frames` of its track.

    The part at the first point stays in the track. Returns the other part.
    """
    lineage, frame = corrector.lineage, frame_of(corrector.lineage, cell)
    for seed in seeds:
        corrector.check_spot(Spot(frame, seed))
    stretch = _stretch(lineage, cell, frames)
    with corrector.step("split", cell) as hand:
        onward, back = since(lineage, stretch, frame), before(lineage, stretch, frame)[::-1]
        centre = lineage.positions(cell)
        parts = split_along(hand, onward, seeds - centre)
        offsets = lineage.positions([cell, parts[0]]) - centre
        chain = [*split_along(hand, back, offsets)[::-1], *parts]
        for earlier, later in pairwise(chain):
            hand.link(earlier, later)
        hand.description = (
            f"Split {hand.name(parts[0])} off {hand.name(cell)} {span_of(lineage, stretch)}."
        )
    return parts[0]


def split_along(hand: Hand, cells: Array, offsets: Array) -> list[int]:
    """Split each cell in turn at two offsets from its centre, which follow the parts.

    Returns the second parts, which are not linked.
    """
    from napari_celltrack.level_set.one_cell import split_outline  # numba is slow to load

    lineage, parts = hand.lineage, []
    for cell, outline in zip(cells.tolist(), lineage.outlines(cells), strict=True):
        centre = lineage.positions(cell)
        seeds, second = centre + offsets, None
        if outline is None:
            hand.place(cell, seeds[0])
        else:
            first, second = split_outline(outline, seeds)
            hand.reshape(cell, first)
        parts.append(hand.add(Spot(frame_of(lineage, cell), seeds[1]), second))
        offsets = lineage.positions([cell, parts[-1]]) - centre
    hand.editor.set("population", parts, lineage["population"][cells])
    hand.mark(parts)
    return parts


def share_outline(hand: Hand, cell: int, unseen: int) -> None:
    """Give a cell that was only guessed its part of the outline that it lies in."""
    from napari_celltrack.level_set.one_cell import split_outline  # numba is slow to load

    (outline,) = hand.lineage.outlines(cell)
    assert outline is not None
    centre, there = hand.lineage.positions([cell, unseen])
    parts = split_outline(outline, [2 * centre - there, there])
    for owner, part in zip((cell, unseen), parts, strict=True):
        hand.reshape(owner, part)


def merge(corrector: Corrector, cell: int, piece: int, frames: slice | None = None) -> None:
    """Merge another track into a cell's: in the cell's frame, or in `frames`."""
    lineage = corrector.lineage
    stretch, pieces = _stretch(lineage, cell, frames), track_of(lineage, piece)
    shared = stretch[np.isin(lineage["frame"][stretch], lineage["frame"][pieces])]
    if cell in pieces or not len(shared):
        raise CelltrackError("A merge needs two cells. Pick two different ones in one frame.")
    if lineage["population"][cell] != lineage["population"][piece]:
        raise CelltrackError("These cells are in different channels. Pick two of one channel.")
    with corrector.step("merge", cell) as hand:
        names = hand.name(piece), hand.name(cell)
        hand.description = "Merged {} into {} {}.".format(*names, span_of(lineage, shared))
        merge_tracks(hand, shared, pieces)


def merge_tracks(hand: Hand, cells: Array, pieces: Array) -> None:
    """Merge `pieces` into `cells` in the frames that they share.

    Where the track of `cells` begins or ends there, it takes over the other's links.
    """
    lineage, frame = hand.lineage, hand.lineage["frame"]
    cells = cells[np.isin(frame[cells], frame[pieces])]
    if not len(cells):
        return
    pieces = before(lineage, since(lineage, pieces, frame[cells[0]]), frame[cells[-1]] + 1)
    for cell in cells.tolist():
        _absorb(hand, cell, in_frame(lineage, pieces, frame_of(lineage, cell)))
    first, last = int(cells[0]), int(cells[-1])
    past = hand.cut(int(pieces[0]), tidy_later=False)[0]
    future = hand.cut_after(int(pieces[-1]))
    hand.editor.remove_cells(pieces)
    hand.pin(pieces, Pin.CELL)
    if past >= 0 and lineage["previous"][first] < 0:
        hand.link(int(past), first)
    if not lineage.n_successors[last]:
        for later in future[:2]:
            hand.link(last, later)


def move(corrector: Corrector, cell: int, position: Array) -> None:
    """Move a cell within its frame, with its outline if it has one."""
    lineage, shape = corrector.lineage, corrector.lineage.scene.frame_shape
    require_track(lineage, cell)
    corrector.check_spot(Spot(frame_of(lineage, cell), position))
    (outline,) = lineage.outlines(cell)
    moved = outline and shape and shifted(outline, position - lineage.positions(cell), shape)
    with corrector.step("move", cell) as hand:
        hand.description = f"Moved the cell of {hand.name(cell)}."
        if moved:
            hand.reshape(cell, moved)
        else:
            hand.place(cell, position)


def _absorb(hand: Hand, cell: int, piece: int | None) -> None:
    lineage, shape = hand.lineage, hand.lineage.scene.frame_shape
    both = np.array([cell, piece])
    seen = both[~lineage["interpolated"][both]]
    if not len(seen):
        return
    if whole := shape and united(*lineage.outlines(seen), frame_shape=shape):
        hand.reshape(cell, whole)
    else:
        hand.place(cell, lineage.positions(seen).mean(axis=0))


def _stretch(lineage: Lineage, cell: int, frames: slice | None) -> Array:
    """The cells of a cell's track in `frames`, or the cell alone."""
    track = track_of(lineage, cell)
    if frames is None:
        return np.array([cell])
    chosen = range(lineage.scene.frames.stop)[frames]
    if chosen.step != 1 or frame_of(lineage, cell) not in chosen:
        raise CelltrackError("Give a stretch of frames without gaps that holds the picked cell.")
    return before(lineage, since(lineage, track, chosen.start), chosen.stop)
