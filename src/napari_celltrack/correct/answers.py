"""The two answers to a doubt. Each is a step of the history, and pins what it says."""

import numpy as np

from napari_celltrack.correct.alternatives import Alternative, side_by_side
from napari_celltrack.correct.doubts import Doubt, still_stands
from napari_celltrack.correct.hand import Corrector, Hand
from napari_celltrack.correct.outlines import merge_tracks, share_outline
from napari_celltrack.correct.ranking import About
from napari_celltrack.correct.walk import NONE, past_of, track_of
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.pins import Pin, forbid_link


def accept(corrector: Corrector, doubt: Doubt) -> None:
    """What is doubted is right as it is."""
    lineage, change = corrector.lineage, doubt.change
    _refuse_stale(lineage, doubt)
    with corrector.step("accept", doubt.cell) as hand:
        hand.description = f"{doubt.question} Yes."
        if doubt.about == About.WAY_IN:
            _confirm_way_in(hand, doubt.cell)
        elif doubt.about == About.WAY_OUT:
            hand.pin(doubt.cell, Pin.CELL | Pin.WAY_OUT)
        elif doubt.about == About.ABSENCE:
            hand.pin([c for _, c in change.instead if not lineage["kept"][c]], Pin.CELL)
        else:
            masks = [c for c in (doubt.cell, change.other) if not lineage["interpolated"][c]]
            hand.pin(masks, Pin.CELL | Pin.OUTLINE)


def take_alternative(corrector: Corrector, doubt: Doubt) -> None:
    """The alternative is right. It counts as the doubt's kind of error."""
    _refuse_stale(corrector.lineage, doubt)
    with corrector.step(doubt.code, doubt.cell) as hand:
        hand.description = f"{doubt.question} No: {doubt.change.words}."
        if doubt.about == About.OUTLINE:
            _mend_mask(hand, doubt.cell, doubt.change.other)
        elif doubt.change.merges:
            _merge_sisters(hand, doubt.cell, doubt.change.other)
        else:
            _relink(hand, doubt.change)
        hand.mark(doubt.cell)


def _relink(hand: Hand, change: Alternative) -> None:
    lineage = hand.lineage
    if change.dropped:
        hand.remove(change.dropped)
    for earlier, later in change.instead:
        hand.take(later)
        if earlier != NONE:
            hand.take(earlier)
    for earlier, later in set(change.now) - set(change.instead):
        if NONE not in (earlier, later) and past_of(lineage, later) == earlier:
            hand.cut(later)
            if (NONE, later) in change.instead:
                forbid_link(hand.editor, earlier, later)
    for earlier, later in change.instead:
        if past_of(lineage, later) == earlier != NONE:
            _confirm_way_in(hand, later)
        elif earlier != NONE:
            hand.link(earlier, later)


def _merge_sisters(hand: Hand, cell: int, sister: int) -> None:
    lineage = hand.lineage
    piece, host = sorted([cell, sister], key=lambda c: len(track_of(lineage, c)))
    merge_tracks(hand, *side_by_side(lineage, host, piece))
    _confirm_way_in(hand, host)
    hand.pin(past_of(lineage, host), Pin.WAY_OUT)


def _mend_mask(hand: Hand, cell: int, other: int) -> None:
    lineage = hand.lineage
    if lineage["interpolated"][other]:
        share_outline(hand, cell, other)
        return
    piece, host = sorted([cell, other], key=lambda c: len(track_of(lineage, c)))
    merge_tracks(hand, np.array([host]), np.array([piece]))


def _confirm_way_in(hand: Hand, cell: int) -> None:
    """Pin the links back to the detection before, through any gap."""
    lineage, earlier, chain = hand.lineage, past_of(hand.lineage, cell), [cell]
    while lineage["previous"][chain[-1]] != earlier:
        chain.append(int(lineage["previous"][chain[-1]]))
    hand.pin(chain, Pin.WAY_IN)
    hand.pin(cell, Pin.CELL)
    if earlier != NONE:
        hand.pin(earlier, Pin.CELL)
        hand.editor.set("confidence", chain, 1.0)


def _refuse_stale(lineage: Lineage, doubt: Doubt) -> None:
    if not still_stands(lineage, doubt):
        raise CelltrackError("The tracks have changed here since. Take the next doubt.")
