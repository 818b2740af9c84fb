"""Corrections to outlines: split, merge, move and paint. Bare points can be split and merged too."""

from itertools import pairwise

import numpy as np

from napari_celltrack.correct.hand import Corrector, Hand
from napari_celltrack.correct.outliner import shifted, united
from napari_celltrack.correct.walk import Spot, before, frame_of, in_frame, since, track_of
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.outline import Outline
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
            f"Split {hand.name(parts[0])} off {hand.name(cell)} {_span(lineage, stretch)}."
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
        hand.description = "Merged {} into {} {}.".format(*names, _span(lineage, shared))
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
    track_of(lineage, cell)
    corrector.check_spot(Spot(frame_of(lineage, cell), position))
    (outline,) = lineage.outlines(cell)
    moved = outline and shape and shifted(outline, position - lineage.positions(cell), shape)
    with corrector.step("move", cell) as hand:
        hand.description = f"Moved the cell of {hand.name(cell)}."
        if moved:
            hand.reshape(cell, moved)
        else:
            hand.place(cell, position)


def paint(corrector: Corrector, pixels: Array, track: int) -> None:
    """Give pixels, as rows of ``t, [z,] y, x``, to a track, or erase them if `track` is 0.

    A track that has no cell in a frame gets one, and an id that is free begins a new track.
    """
    lineage, shape = corrector.lineage, corrector.lineage.scene.frame_shape
    if shape is None:
        raise CelltrackError("These tracks are points without outlines, so nothing can be painted.")
    frames = np.unique(pixels[:, 0]).tolist()
    drawn = {t: Outline.of_pixels(pixels[pixels[:, 0] == t, 1:], shape) for t in frames}
    strokes = [(Spot(t, o.pixels.mean(axis=0)), o) for t, o in drawn.items() if o is not None]
    if not strokes or track < 0:
        raise CelltrackError("To paint, give pixels in the image, and a track id or 0 to erase.")
    with corrector.step("paint", strokes[0][0]) as hand:
        hand.description = f"Painted track {track}." if track else "Erased."
        for spot, stroke in strokes:
            corrector.check_spot(spot)
            cell = _add_pixels(hand, spot, stroke, track) if track else -1
            others = lineage.cells_in(spot.frame)
            _erase(hand, others[others != cell], stroke)
            hand.editor.settle()


def _add_pixels(hand: Hand, spot: Spot, stroke: Outline, track: int) -> int:
    lineage, own = hand.lineage, hand.lineage.cells_of(track)
    cell = in_frame(lineage, own, spot.frame)
    if cell is None:
        cell = hand.add(spot, stroke)
        _enter_track(hand, cell, track, own)
        return cell
    (outline,) = lineage.outlines(cell)
    grown = united(outline, stroke, frame_shape=lineage.scene.frame_shape or ())
    if grown and grown != outline:
        hand.reshape(cell, grown)
    return cell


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


def _enter_track(hand: Hand, cell: int, track: int, own: Array) -> None:
    """Link a new cell into the track whose other cells are `own`."""
    lineage, frame = hand.lineage, frame_of(hand.lineage, cell)
    hand.mark(cell)
    hand.editor.set("track", cell, track)
    if not len(own):
        return
    hand.editor.set("population", cell, lineage["population"][own[0]])
    past, future = before(lineage, own, frame).tolist(), since(lineage, own, frame).tolist()
    earlier = past[-1] if past else int(lineage["previous"][own[0]])
    divided = not future and lineage.n_successors[earlier]
    if divided or (earlier >= 0 and frame_of(lineage, earlier) >= frame):
        raise CelltrackError(
            f"A division parts track {track} from frame {frame}. Paint with the id of the mother "
            "or daughter that lives in this frame, or move the division."
        )
    if future:
        hand.editor.unlink(future[0])
        hand.link(cell, future[0])
    if earlier >= 0:
        hand.link(earlier, cell)


def _erase(hand: Hand, cells: Array, stroke: Outline) -> None:
    lineage, shape = hand.lineage, hand.lineage.scene.frame_shape
    assert shape is not None
    erased = np.zeros(shape, bool)
    erased[stroke.box] = stroke.mask
    for cell, outline in zip(cells.tolist(), lineage.outlines(cells), strict=True):
        if outline is None or not _boxes_meet(outline, stroke):
            continue
        pixels = outline.pixels
        gone = erased[tuple(pixels.T)]
        if gone.all():
            _leave_out(hand, cell)
        elif rest := gone.any() and Outline.of_pixels(pixels[~gone], shape):
            hand.reshape(cell, rest)


def _leave_out(hand: Hand, cell: int) -> None:
    """Remove one cell, and let its track pass over the frame."""
    lineage = hand.lineage
    earlier, later = lineage["previous"][cell], lineage.successors(cell)
    hand.editor.remove_cells(cell)
    hand.pin(cell, Pin.CELL)
    hand.mark(cell)
    if earlier >= 0 and lineage.n_successors[earlier] + len(later) <= 2:
        hand.editor.link(earlier, later, 1.0)
        hand.pin(later, Pin.WAY_IN)


def _boxes_meet(one: Outline, other: Outline) -> bool:
    return all(
        a.start < b.stop and b.start < a.stop for a, b in zip(one.box, other.box, strict=True)
    )


def _stretch(lineage: Lineage, cell: int, frames: slice | None) -> Array:
    """The cells of a cell's track in `frames`, or the cell alone."""
    track = track_of(lineage, cell)
    if frames is None:
        return np.array([cell])
    chosen = range(lineage.scene.frames.stop)[frames]
    if chosen.step != 1 or frame_of(lineage, cell) not in chosen:
        raise CelltrackError("Give a stretch of frames without gaps that holds the picked cell.")
    return before(lineage, since(lineage, track, chosen.start), chosen.stop)


def _span(lineage: Lineage, cells: Array) -> str:
    first, last = lineage["frame"][cells[[0, -1]]]
    return f"in frame {first}" if first == last else f"in frames {first} to {last}"
