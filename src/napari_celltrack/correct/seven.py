"""The fix for each of the seven errors of Li et al. 2006, section 3.5."""

from functools import partial

import numpy as np

from napari_celltrack.correct.hand import Corrector, Hand
from napari_celltrack.correct.outliner import Trail
from napari_celltrack.correct.outlines import merge_tracks
from napari_celltrack.correct.walk import (
    Pick,
    Spot,
    before,
    frame_of,
    in_frame,
    is_kept,
    name_of,
    require_track,
    since,
    sisters_of,
    span_of,
    track_of,
)
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.model.pins import Pin


def add_cell(
    corrector: Corrector, pick: Pick, *, follow: bool = True, progress: Progress = no_progress
) -> int:
    """MN: add the cell at a spot, or a rejected detection, and follow it through the movie."""
    lineage = corrector.lineage
    if is_kept(lineage, pick):
        raise CelltrackError("That cell has a track already. Pick one that has none.")
    arrival = _Arrival(corrector, pick, (-1, 1) if follow else (), progress)
    with corrector.step("MN", pick) as hand:
        cell = arrival.enter(hand)
        hand.mark(cell)
        hand.description = f"Added {hand.name(cell)} {span_of(lineage, track_of(lineage, cell))}."
    return cell


def remove_track(corrector: Corrector, cell: int) -> None:
    """FN: remove the cell's track. Any daughters stay, without a mother."""
    track = track_of(corrector.lineage, cell)
    with corrector.step("FN", cell) as hand:
        hand.description = f"Removed {hand.name(cell)}."
        hand.remove(track)


def add_division(
    corrector: Corrector, mother: int, one: Pick, other: Pick, progress: Progress = no_progress
) -> None:
    """MM: let a mother divide into two daughters, which are added if they are in no track."""
    lineage = corrector.lineage
    mother, daughters = _division_meant(lineage, mother, [one, other])
    arrivals = [_Arrival(corrector, daughter, (1,), progress) for daughter in daughters]
    with corrector.step("MM", mother) as hand:
        hand.take(mother)
        born = [arrival.enter(hand, kin=mother) for arrival in arrivals]
        hand.cut_after(mother)
        for daughter in born:
            hand.link(mother, daughter)
        hand.pin(mother, Pin.WAY_OUT)
        hand.mark(born)
        names = map(hand.name, [mother, *born])
        hand.description = "Divided {} into {} and {}.".format(*names)


def remove_division(corrector: Corrector, daughter: int, *, merge: bool = False) -> None:
    """FM: let a daughter carry on as her mother. Her sister stands alone, or is merged into her."""
    lineage = corrector.lineage
    first = int(track_of(lineage, daughter)[0])
    mother, sisters = int(lineage["previous"][first]), sisters_of(lineage, first).tolist()
    if not sisters:
        raise CelltrackError(
            "That cell has no mother. Pick the daughter that is really the mother, "
            "in a frame after the division."
        )
    with corrector.step("FM", first) as hand:
        hand.description = f"Let {hand.name(first)} carry on as {hand.name(mother)}"
        hand.description += f", with {hand.name(sisters[0])} merged into it." if merge else "."
        if merge:
            merge_tracks(hand, track_of(lineage, first), track_of(lineage, sisters[0]))
        for sister in sisters_of(lineage, first).tolist():
            hand.pin(hand.cut(sister)[1], Pin.CELL)
        hand.link(mother, first)
        hand.pin(mother, Pin.WAY_OUT)
        hand.mark(first)


def join(
    corrector: Corrector,
    earlier: int,
    later: Pick,
    *,
    follow: bool = False,
    progress: Progress = no_progress,
) -> int:
    """ET: let a track go on as another, or at a spot, from which it may be followed onward.

    Returns the cell that it goes on with.
    """
    lineage = corrector.lineage
    earlier, later = _join_meant(lineage, earlier, later)
    arrival = _Arrival(corrector, later, (1,) if follow else (), progress)
    with corrector.step("ET" if follow or is_kept(lineage, later) else "extend", later) as hand:
        other = f"in frame {frame_of(lineage, later)}"
        if not isinstance(later, Spot) and lineage["kept"][later]:
            other = f"with {name_of(lineage, later)}"
        hand.description = f"Continued {hand.name(earlier)} {other}."
        hand.take(earlier)
        cell = arrival.enter(hand, kin=earlier)
        hand.cut_after(earlier)
        hand.link(earlier, cell)
        hand.pin(earlier, Pin.WAY_OUT)
        hand.mark(cell)
    return cell


def follow_onward(corrector: Corrector, cell: int, progress: Progress = no_progress) -> int:
    """ET: follow a track on from its end, and return the last cell that this reaches."""
    lineage = corrector.lineage
    last = int(track_of(lineage, cell)[-1])
    _refuse_mother(lineage, last)
    frame = frame_of(lineage, last)
    trail = corrector.outliner.follow(frame, lineage.outlines(last)[0], 1, progress)
    if trail == Trail({}):
        raise CelltrackError(
            f"The cell could not be followed beyond frame {frame}. Pick it in a later frame."
        )
    with corrector.step("ET", last) as hand:
        joins = "" if trail.meets is None else f", where it joins {hand.name(trail.meets)}"
        reached = hand.extend(last, trail, 1)
        hand.mark(last)
        until = f"frame {frame_of(lineage, reached)}{joins}"
        hand.description = f"Followed {hand.name(last)} on to {until}."
    return reached


def end_track(corrector: Corrector, cell: int, fate: Fate, *, remove_rest: bool = False) -> None:
    """LT: end a track at this cell. The rest becomes a track of its own, or is removed."""
    lineage = corrector.lineage
    require_track(lineage, cell)
    followers = lineage.successors(cell).tolist()
    tails = [since(lineage, track_of(lineage, c), frame_of(lineage, c)) for c in followers]
    with corrector.step("LT" if followers else "fate", cell) as hand:
        hand.description = f"Ended {hand.name(cell)}: {fate.label}."
        hand.take(cell)
        if remove_rest and tails:
            hand.remove(np.concatenate(tails))
        hand.pin(hand.cut_after(cell), Pin.CELL)
        hand.editor.set("fate", cell, fate)
        hand.pin(cell, Pin.WAY_OUT)
        hand.mark(cell)


def swap(corrector: Corrector, one: int, other: int) -> None:
    """SW: exchange two cells' pasts and futures, from the frame of `one` on."""
    lineage, frame = corrector.lineage, frame_of(corrector.lineage, one)
    require_track(lineage, one)
    beside = in_frame(lineage, track_of(lineage, other), frame)
    if beside is None or beside == one:
        raise CelltrackError(f"A swap needs two cells. Pick two different ones in frame {frame}.")
    if lineage["previous"][one] == lineage["previous"][beside]:
        raise CelltrackError(
            "Both cells begin in this frame, so there is nothing to exchange. "
            "Pick them in the first frame in which they are the wrong way round."
        )
    with corrector.step("SW", one) as hand:
        hand.description = f"Swapped {hand.name(one)} and {hand.name(beside)}."
        earlier, later = np.transpose([hand.cut(one), hand.cut(beside)]).tolist()
        for past, future in zip(earlier, later[::-1], strict=True):
            if past >= 0:
                hand.link(past, future)
            hand.pin(future, Pin.CELL | Pin.WAY_IN)
        hand.mark(later)


class _Arrival:
    """A pick that may be new. Its outlines are found first: that is slow, and needs no lock."""

    def __init__(
        self, corrector: Corrector, pick: Pick, directions: tuple[int, ...], progress: Progress
    ) -> None:
        lineage, outliner = corrector.lineage, corrector.outliner
        self._pick, self._is_new = pick, not is_kept(lineage, pick)
        if isinstance(pick, Spot):
            corrector.check_spot(pick)
            progress("Outlining the cell", 0, 0)
        self._outline = outliner.at(pick) if isinstance(pick, Spot) else lineage.outlines(pick)[0]
        follow = partial(outliner.follow, frame_of(lineage, pick), self._outline)
        self._trails = {step: follow(step, progress) for step in directions if self._is_new}

    def enter(self, hand: Hand, kin: int | None = None) -> int:
        if isinstance(self._pick, Spot):
            cell = hand.add(self._pick, self._outline)
            if kin is not None:
                hand.editor.set("population", cell, hand.lineage["population"][kin])
        else:
            cell = hand.take(self._pick)
        for step, trail in self._trails.items():
            hand.extend(cell, trail, step)
        return cell


def _division_meant(lineage: Lineage, mother: int, picks: list[Pick]) -> tuple[int, list[Pick]]:
    """The mother's last cell and the daughters' first, from picks anywhere near the division."""
    own, picked = track_of(lineage, mother), frame_of(lineage, mother)
    if any(frame_of(lineage, pick) <= picked for pick in picks):
        raise CelltrackError(
            "Daughters come after their mother. Pick the mother first, and then both daughters "
            "in a later frame."
        )
    cells = [p for p in picks if not isinstance(p, Spot)]
    if len(cells) == 2 and (cells[0] == cells[1] or _share_a_track(lineage, *cells)):
        raise CelltrackError("That is one cell twice. Pick the other daughter too.")
    daughters = [_slid_back(lineage, pick, picked, picked) for pick in picks]
    birth = min(frame_of(lineage, daughter) for daughter in daughters)
    carries_on = [not isinstance(d, Spot) and d in own for d in daughters]
    if any(carries_on):
        daughters[carries_on.index(True)] = int(since(lineage, own, birth)[0])
    if any(carries_on) or frame_of(lineage, own[-1]) < birth:
        mother = int(before(lineage, own, birth)[-1])
    if lineage.n_successors[mother] > 1:
        raise CelltrackError(
            f"{name_of(lineage, mother).capitalize()} has two daughters already. If one of them "
            "is wrong, pick the other as a false mitosis first."
        )
    return mother, daughters


def _join_meant(lineage: Lineage, earlier: int, later: Pick) -> tuple[int, Pick]:
    """The two cells to link: the picks themselves, or their tracks' loose ends between them."""
    own, picked = track_of(lineage, earlier), frame_of(lineage, earlier)
    if frame_of(lineage, later) <= picked:
        raise CelltrackError(
            "A track goes on in a later frame. Pick the earlier cell first, and then the later one."
        )
    if not isinstance(later, Spot) and later in own:
        raise CelltrackError("These are one track already. Pick the track that continues it.")
    if frame_of(lineage, own[-1]) < frame_of(lineage, later):
        earlier = int(own[-1])
    _refuse_mother(lineage, earlier)
    return earlier, _slid_back(lineage, later, picked, frame_of(lineage, earlier))


def _slid_back(lineage: Lineage, pick: Pick, began_after: int, after: int) -> Pick:
    """The pick's first cell `after` a frame, if its track is motherless and `began_after` one."""
    if isinstance(pick, Spot) or not lineage["kept"][pick]:
        return pick
    track = track_of(lineage, pick)
    if lineage["previous"][track[0]] >= 0 or frame_of(lineage, track[0]) <= began_after:
        return pick
    return int(since(lineage, track, after + 1)[0])


def _share_a_track(lineage: Lineage, one: int, other: int) -> bool:
    both = [one, other]
    return bool(lineage["kept"][both].all() and np.ptp(lineage["track"][both]) == 0)


def _refuse_mother(lineage: Lineage, cell: int) -> None:
    if lineage.n_successors[cell] > 1:
        raise CelltrackError(
            f"{name_of(lineage, cell).capitalize()} ends in a division. Pick one of the daughters, "
            "or correct the division as a false mitosis first."
        )
