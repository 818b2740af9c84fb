"""Strokes of the brush as corrections."""

import numpy as np

from napari_celltrack.correct.hand import Corrector, Hand
from napari_celltrack.correct.outliner import boxes_meet, united
from napari_celltrack.correct.walk import Spot, before, frame_of, in_frame, since
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.pins import Pin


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
            if track:  # a guessed outline lies under the others, and is no surer for the stroke
                others = others[(others != cell) & ~lineage["interpolated"][others]]
            _erase(hand, others, stroke)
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
        if outline is None or not boxes_meet(outline, stroke):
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
