"""The two answers to a doubt. Each is a step of the history, and pins what it says."""

from napari_celltrack.correct.doubts import NONE, About, Doubt, still_stands
from napari_celltrack.correct.hand import Corrector, Hand
from napari_celltrack.correct.walk import past_of
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.pins import Pin, forbid_link


def accept(corrector: Corrector, doubt: Doubt) -> None:
    """What is doubted is right as it is."""
    _refuse_stale(corrector.lineage, doubt)
    with corrector.step("accept", doubt.cell) as hand:
        hand.description = f"{doubt.question} Yes."
        if doubt.about == About.WAY_IN:
            _confirm_way_in(hand, doubt.cell)
        elif doubt.about == About.WAY_OUT:
            hand.pin(doubt.cell, Pin.CELL | Pin.WAY_OUT)
        else:
            found = [later for _, later in doubt.instead if not hand.lineage["kept"][later]]
            hand.pin(found, Pin.CELL)


def take_alternative(corrector: Corrector, doubt: Doubt) -> None:
    """The alternative is right. It counts as the doubt's kind of error."""
    lineage = corrector.lineage
    _refuse_stale(lineage, doubt)
    with corrector.step(doubt.code, doubt.cell) as hand:
        hand.description = f"{doubt.question} No: {doubt.alternative.removeprefix('Or ')}"
        for cell in doubt.dropped:
            hand.remove(cell)
        for earlier, later in doubt.instead:
            hand.take(later)
            if earlier != NONE:
                hand.take(earlier)
        for earlier, later in set(doubt.now) - set(doubt.instead):
            if NONE not in (earlier, later) and past_of(lineage, later) == earlier:
                hand.cut(later)
                if (NONE, later) in doubt.instead:
                    forbid_link(hand.editor, earlier, later)
        for earlier, later in doubt.instead:
            if past_of(lineage, later) == earlier != NONE:
                _confirm_way_in(hand, later)
            elif earlier != NONE:
                hand.link(earlier, later)
        hand.mark(doubt.cell)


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
