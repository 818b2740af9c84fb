"""Corrections to whole tracks: when they divide, how they end, and what is noted about them."""

from itertools import pairwise

import numpy as np

from napari_celltrack.correct.hand import (
    CHECKED,
    CUT_FROM,
    PINNED_UNCHECKED,
    REMOVED_IN,
    Corrector,
    Hand,
)
from napari_celltrack.correct.outlines import merge_tracks, split_along
from napari_celltrack.correct.seven import end_track
from napari_celltrack.correct.walk import (
    before,
    family_of,
    frame_of,
    name_of,
    require_track,
    since,
    span_of,
    track_of,
)
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.pins import ANY_PIN, PINNED, Pin, pinned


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
    if REMOVED_IN not in lineage.columns:
        return cells[:0]
    return cells[~lineage["kept"][cells] & (lineage[REMOVED_IN][cells] > 0)]


def restore_track(corrector: Corrector, cell: int) -> None:
    """Bring a cell back with all that was removed with it, and their links where they fit."""
    lineage = corrector.lineage
    if not len(removed_cells(lineage, np.array([cell]))):
        raise CelltrackError("That cell was not removed by hand. Pick one that was.")
    removed = np.flatnonzero(lineage[REMOVED_IN] == lineage[REMOVED_IN][cell])
    removed = removed_cells(lineage, removed)
    with corrector.step("bring back", cell) as hand:
        in_use = np.isin(lineage["track"][removed], lineage["track"][lineage["kept"]])
        hand.editor.set("track", removed[in_use], -1)
        hand.editor.restore_cells(removed)
        hand.editor.set(REMOVED_IN, removed, -1)
        orphans = np.flatnonzero(np.isin(lineage[CUT_FROM], removed))
        for later in np.union1d(removed, orphans).tolist():
            if _can_follow(lineage, earlier := int(lineage[CUT_FROM][later]), later):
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
            hand.editor.set(PINNED_UNCHECKED, cells, lineage[PINNED][cells])
            hand.pin(cells, ANY_PIN)
        elif len(cells):
            hand.editor.set(
                PINNED, cells, lineage[PINNED][cells] & lineage[PINNED_UNCHECKED][cells]
            )
        if len(cells):
            hand.editor.set(CHECKED, cells, checked)


def are_checked(lineage: Lineage, cells: Array) -> Array:
    checked = lineage.columns.get(CHECKED)
    return np.zeros(len(cells), bool) if checked is None else checked[cells]


def notes(lineage: Lineage) -> dict[int, str]:
    """The text of each note, by the cell that it is on."""
    return {int(cell): text for cell, text in lineage.records.get("notes", {}).items()}


def summary_of(lineage: Lineage, cell: int) -> str:
    """A cell's track in a sentence, and its notes."""
    if not lineage["kept"][cell]:
        return ""
    track = track_of(lineage, cell)
    facts = [f"{name_of(lineage, cell).capitalize()} {span_of(lineage, track)}"]
    if (mother := lineage["previous"][track[0]]) >= 0:
        facts.append(f"daughter of {lineage['track'][mother]}")
    if len(daughters := lineage["track"][lineage.successors(track[-1])]):
        facts.append("mother of " + " and ".join(map(str, daughters)))
    elif (fate := Fate(lineage["fate"][track[-1]])) in (Fate.DIED, Fate.LEFT):
        facts.append(fate.label)
    facts += ["checked"] * bool(are_checked(lineage, track).all())
    noted = [(frame_of(lineage, on), text) for on, text in notes(lineage).items() if on in track]
    return "\n".join([", ".join(facts) + ".", *(f"Frame {t}: {text}" for t, text in sorted(noted))])


def set_note(corrector: Corrector, cell: int, text: str) -> None:
    """Put a note on a cell, in place of any that it has. An empty one is removed."""
    require_track(corrector.lineage, cell)
    old, text = notes(corrector.lineage), text.strip()
    with corrector.step("note", cell) as hand:
        hand.description = f"Noted on {hand.name(cell)}: {text}" if text else "Removed a note."
        if old.get(cell, "") != text:
            new = {str(on): note for on, note in (old | {cell: text}).items() if note}
            hand.editor.set_record("notes", new or None)
            hand.pin(cell, Pin.CELL)


def _can_follow(lineage: Lineage, earlier: int, later: int) -> bool:
    """Whether an old link goes against nothing that has been done since."""
    if earlier < 0 or lineage["previous"][later] >= 0:
        return False
    most = 0 if pinned(lineage, earlier, Pin.WAY_OUT) else 1
    return bool(lineage["kept"][[earlier, later]].all() and lineage.n_successors[earlier] <= most)


def _divide_earlier(hand: Hand, own: Array, daughters: list[int], frame: int) -> int:
    lineage = hand.lineage
    last, shared = int(before(lineage, own, frame)[-1]), since(lineage, own, frame)
    positions = lineage.positions(daughters)
    parts = split_along(hand, shared[::-1], positions - positions.mean(axis=0))[::-1]
    hand.editor.unlink(daughters[1])
    hand.editor.set("track", shared, lineage["track"][daughters[0]])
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
