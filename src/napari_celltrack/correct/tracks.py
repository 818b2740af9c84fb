"""Corrections to whole tracks: when they divide, how they end, and what is noted about them."""

from itertools import pairwise

import numpy as np

from napari_celltrack.correct.hand import Corrector, Hand
from napari_celltrack.correct.outlines import merge_tracks, split_along
from napari_celltrack.correct.seven import end_track
from napari_celltrack.correct.walk import before, family_of, frame_of, name_of, since, track_of
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.pins import ANY_PIN, PINNED, Pin


def move_division(corrector: Corrector, mother: int, frame: int) -> None:
    """Make `frame` the first of a mother's daughters, by splitting her or merging them."""
    lineage = corrector.lineage
    own = track_of(lineage, mother)
    daughters = [track_of(lineage, first) for first in lineage.successors(own[-1]).tolist()]
    if len(daughters) != 2:
        raise CelltrackError("That track does not end in two daughters. Pick a mother.")
    earliest = frame_of(lineage, own[0]) + 1
    latest = min(frame_of(lineage, daughter[-1]) for daughter in daughters)
    if not earliest <= frame <= latest:
        raise CelltrackError(
            f"Mother and daughters each need a frame. Pick one from {earliest} to {latest}."
        )
    with corrector.step("move division", int(own[-1])) as hand:
        hand.description = f"Moved the division of {name_of(lineage, mother)} to frame {frame}."
        if frame <= frame_of(lineage, own[-1]):
            last = _divide_earlier(hand, own, [int(d[0]) for d in daughters], frame)
        else:
            last = _divide_later(hand, int(own[-1]), daughters, frame)
        hand.pin(last, Pin.WAY_OUT)
        hand.mark(lineage.successors(last))


def set_fate(corrector: Corrector, cell: int, fate: Fate) -> None:
    """Say how the cell's track ends."""
    last = int(track_of(corrector.lineage, cell)[-1])
    if corrector.lineage.n_successors[last]:
        raise CelltrackError(
            "That track ends in a division. Pick a daughter, or end it as a late termination."
        )
    end_track(corrector, last, fate)


def removed_cells(lineage: Lineage, cells: Array) -> Array:
    """Those of `cells` that a person removed."""
    if "_corrected" not in lineage.columns:
        return cells[:0]
    return cells[~lineage["kept"][cells] & (lineage["_corrected"][cells] > 0)]


def restore_track(corrector: Corrector, cell: int) -> None:
    """Bring a removed cell back with the rest of its track, and their links where they fit."""
    lineage = corrector.lineage
    removed = removed_cells(lineage, np.flatnonzero(lineage["track"] == lineage["track"][cell]))
    if cell not in removed:
        raise CelltrackError("That cell was not removed by hand. Pick one that was.")
    cut_from = lineage.columns.get("_cut_from", np.full(lineage.columns.n_rows, -1))
    with corrector.step("bring back", cell) as hand:
        if len(lineage.cells_of(int(lineage["track"][cell]))):
            hand.editor.set("track", removed, -1)
        hand.editor.restore_cells(removed)
        for later in np.union1d(removed, np.flatnonzero(np.isin(cut_from, removed))).tolist():
            earlier = int(cut_from[later])
            free = earlier >= 0 and lineage["previous"][later] < 0
            if (
                free
                and lineage["kept"][[earlier, later]].all()
                and lineage.n_successors[earlier] < 2
            ):
                hand.link(earlier, later)
        hand.description = f"Brought back {hand.name(cell)}."


def mark_checked(
    corrector: Corrector, cell: int, *, family: bool = False, checked: bool = True
) -> None:
    """Vouch for a track or its whole family: it leaves the queue, and no stage changes it."""
    lineage = corrector.lineage
    cells = track_of(lineage, cell)
    cells = family_of(lineage, cells[:1]) if family else cells
    with corrector.step("check", cell) as hand:
        what = "the family of " * family + hand.name(cell)
        hand.description = f"Marked {what} as {'checked' if checked else 'not checked'}."
        cells = cells[are_checked(lineage, cells) != checked]
        if checked:
            lineage.columns.add(PINNED, np.uint8)
            hand.editor.set("_pinned_unchecked", cells, lineage[PINNED][cells])
            hand.pin(cells, ANY_PIN)
        elif len(cells):
            hand.editor.set(PINNED, cells, lineage["_pinned_unchecked"][cells])
        hand.editor.set("_checked", cells, checked)


def are_checked(lineage: Lineage, cells: Array) -> Array:
    checked = lineage.columns.get("_checked")
    return np.zeros(len(cells), bool) if checked is None else checked[cells]


def notes(lineage: Lineage) -> dict[int, str]:
    """The text of each note, by the cell that it is on."""
    return {int(cell): text for cell, text in lineage.records.get("notes", {}).items()}


def set_note(corrector: Corrector, cell: int, text: str) -> None:
    """Put a note on a cell, in place of any that it has. An empty one is removed."""
    track_of(corrector.lineage, cell)
    old, text = notes(corrector.lineage), text.strip()
    with corrector.step("note", cell) as hand:
        hand.description = f"Noted on {hand.name(cell)}: {text}" if text else "Removed a note."
        if old.get(cell, "") != text:
            new = {str(on): note for on, note in (old | {cell: text}).items() if note}
            hand.editor.set_record("notes", new or None)
            hand.pin(cell, Pin.CELL)


def _divide_earlier(hand: Hand, own: Array, daughters: list[int], frame: int) -> int:
    lineage = hand.lineage
    last, shared = int(before(lineage, own, frame)[-1]), since(lineage, own, frame)
    positions = lineage.positions(daughters)
    parts = split_along(hand, shared[::-1], positions - positions.mean(axis=0))[::-1]
    hand.editor.unlink(daughters[1])
    for chain in ([last, *shared.tolist(), daughters[0]], [last, *parts, daughters[1]]):
        for earlier, later in pairwise(chain):
            hand.link(earlier, later)
    return last


def _divide_later(hand: Hand, last: int, daughters: list[Array], frame: int) -> int:
    lineage = hand.lineage
    one, other = sorted((before(lineage, d, frame) for d in daughters), key=len, reverse=True)
    born = [int(since(lineage, daughter, frame)[0]) for daughter in daughters]
    if not len(one):
        return last
    hand.editor.unlink(born)
    hand.pin([*one, *born], Pin.CELL)
    merge_tracks(hand, one, other)
    hand.editor.remove_cells(other)
    for earlier, later in [*pairwise([last, *one.tolist()]), *((int(one[-1]), d) for d in born)]:
        hand.link(earlier, later)
    return int(one[-1])
