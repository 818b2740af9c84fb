"""What the linker would have done instead, and which of the seven errors that would mend."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from napari_celltrack.correct.outliner import cells_within, touch
from napari_celltrack.correct.ranking import LEAST_CHANCE, About, rivals
from napari_celltrack.correct.walk import (
    NONE,
    before,
    frame_of,
    futures_of,
    name_of,
    past_of,
    since,
    span_of,
    track_of,
)
from napari_celltrack.link.mending import DOUBT, Doubt
from napari_celltrack.link.reading import MENDED, MENDING, column
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.pins import Pin, pinned

NEIGHBOURS = 6  # among which the other piece of a mask is looked for

Link = tuple[int, int]  # the earlier detection and the later; NONE for a track's start or end


class Alternative(NamedTuple):
    """Another reading of the movie.

    Attributes
    ----------
    now, instead
        The links as they are, and as they would be.
    dropped
        The cells that would go.
    other
        The cell of another track that the words name. For a mask, it is the piece that would be
        merged into it, or the unseen cell that would get a part of it.
    merges
        Whether the cell and the other would become one.
    """

    code: str
    words: str
    now: tuple[Link, ...] = ()
    instead: tuple[Link, ...] = ()
    dropped: tuple[int, ...] = ()
    other: int = NONE
    merges: bool = False


def alternative_to(lineage: Lineage, cell: int, about: About) -> Alternative | None:
    if about == About.OUTLINE:
        return _mended(lineage, cell)
    path = [cell]
    if about != About.WAY_OUT:
        path = _runners_up(lineage, cell, "_runner_up")[::-1] + path
    if about != About.WAY_IN:
        path = path + _runners_up(lineage, cell, "_runner_up_next")
    is_real = bool(pinned(lineage, cell, Pin.CELL))
    p_rival = rivals(lineage, np.array(cell), np.array(about))[1]
    unreal = not is_real and 1 - lineage["p_real"][cell] > p_rival
    linked = about == About.WAY_IN and past_of(lineage, cell) != NONE
    if linked and p_rival < LEAST_CHANCE and 1 - lineage["p_real"][cell] < LEAST_CHANCE:
        return _unprompted(lineage, cell)
    if about == About.ABSENCE or (len(path) > 1 and not unreal):
        return _along(lineage, path, cell)
    if about == About.WAY_OUT or past_of(lineage, cell) == NONE or unreal:
        return None if is_real else _without(lineage, cell)
    return _cut(lineage, cell)


def side_by_side(lineage: Lineage, one: int, other: int) -> tuple[Array, Array]:
    """The two tracks' cells from these on, for as long as their outlines touch."""
    ones, others = (
        since(lineage, track_of(lineage, c), frame_of(lineage, c)) for c in (one, other)
    )
    n = 0
    for pair in zip(ones, others, strict=False):
        a, b = lineage.outlines(pair)
        if np.ptp(lineage["frame"][list(pair)]) or not (a and b and touch(a, b)):
            break
        n += 1
    return ones[:n], others[:n]


def _runners_up(lineage: Lineage, cell: int, column: str) -> list[int]:
    """The runner-up, and its own while it is a rejected detection, up to a cell of some track."""
    path: list[int] = []
    while (other := int(lineage[column][cell])) != NONE and lineage["frame"][other] >= 0:
        if lineage["interpolated"][other]:  # a pinned guess stands for the detection beside it
            beside = (
                [past_of(lineage, other)] if column == "_runner_up" else futures_of(lineage, other)
            )
            if len(beside) != 1 or (other := beside[0]) == NONE or lineage["interpolated"][other]:
                break
        earlier, later = sorted([cell, other], key=lambda c: frame_of(lineage, c))
        gone = not lineage["kept"][other] and pinned(lineage, other, Pin.CELL)
        decided = pinned(lineage, earlier, Pin.WAY_OUT) or pinned(lineage, later, Pin.WAY_IN)
        if gone or decided or past_of(lineage, later) == earlier:
            break
        path.append(cell := other)
        if lineage["kept"][other]:
            break
    return path


def _without(lineage: Lineage, cell: int) -> Alternative:
    """The cell is none, nor are those around it in its track that are about as doubtful."""
    track = track_of(lineage, cell)
    track = track[~lineage["interpolated"][track]]
    doubted = 1 - lineage["p_real"][track] >= (1 - lineage["p_real"][cell]) / 2
    doubted = (doubted & ~pinned(lineage, track)) | (track == cell)
    run = np.cumsum(~doubted)
    dropped = track[(run == run[track == cell]) & doubted].tolist()
    earlier, later = past_of(lineage, dropped[0]), futures_of(lineage, dropped[-1])
    now = (*pairwise([earlier, *dropped]), *((dropped[-1], c) for c in later))
    crowded = earlier != NONE and len(futures_of(lineage, earlier)) + len(later) > 3
    instead = () if earlier == NONE or crowded else tuple((earlier, c) for c in later)
    if len(dropped) == len(track):
        code, words = "FM" if earlier != NONE and not later else "FN", "it is not a cell at all"
    else:
        code = "FN" if later else "LT"
        words = f"what it follows {span_of(lineage, np.array(dropped))} is not this cell"
    return Alternative(code, words, now, instead, tuple(dropped))


def _unprompted(lineage: Lineage, cell: int) -> Alternative | None:
    """For a link that has no rival, but is a division or leads out of a mended outline."""
    earlier = past_of(lineage, cell)
    if len(futures_of(lineage, earlier)) > 1 or not column(
        lineage, MENDED, np.array([earlier]), bool
    ):
        return _cut(lineage, cell)
    beside = lineage.cells_in(frame_of(lineage, earlier))
    for twin in beside[lineage[MENDING][beside] == lineage[MENDING][earlier]].tolist():
        if twin != earlier and len(futures := futures_of(lineage, twin)) == 1:
            (other,) = futures
            now, instead = ((earlier, cell), (twin, other)), ((twin, cell), (earlier, other))
            words = f"it is swapped with {name_of(lineage, other)}"
            return Alternative("SW", words, now, instead, other=other)
    return None


def _cut(lineage: Lineage, cell: int) -> Alternative:
    earlier = past_of(lineage, cell)
    sisters = tuple((earlier, c) for c in futures_of(lineage, earlier) if c != cell)
    now, instead = ((earlier, cell), *sisters), ((NONE, cell), *sisters)
    if sisters and _never_part(lineage, cell, sisters[0][1]):
        words = "there is no division: it is a piece of the same cell, and is merged"
        return Alternative("FM", words, now, now, other=sisters[0][1], merges=True)
    if sisters:
        return Alternative("FM", "there is no division, and it is another cell", now, instead)
    return Alternative("LT", "the track ends there, and another begins", now, instead)


def _never_part(lineage: Lineage, one: int, other: int) -> bool:
    """Whether two sisters touch for most of the shorter one's life, as pieces of a cell do."""
    shorter = min(len(track_of(lineage, cell)) for cell in (one, other))
    return 2 * len(side_by_side(lineage, one, other)[0]) > shorter


def _along(lineage: Lineage, path: list[int], cell: int) -> Alternative:
    """The cells of `path` are one line. All but its ends are rejected detections."""
    head, tail, links = path[0], path[-1], tuple(pairwise(path))
    head_kept, tail_kept = lineage["kept"][[head, tail]].tolist()
    if head_kept and tail_kept and lineage["track"][head] == lineage["track"][tail]:
        return _detour(lineage, path)
    earlier = past_of(lineage, tail) if tail_kept else NONE
    present = futures_of(lineage, head) if head_kept else []
    now = ((earlier, tail),) * tail_kept + tuple((head, c) for c in present if c != tail)
    now += ((head, NONE),) * (head_kept and not present)
    other = next((c for c in (head, tail) if c != cell and lineage["kept"][c]), NONE)
    named = "something without a track" if other == NONE else name_of(lineage, other)
    if tail == cell and tail_kept and not head_kept:
        same = f"it comes from {named}, {span_of(lineage, np.array(path[:-1]))}"
    elif head == cell or (other == tail and not head_kept):
        same = f"it goes on as {named} in frame {frame_of(lineage, tail)}"
    else:
        same = f"it is the same cell as {named} in frame {frame_of(lineage, head)}"

    if not head_kept:
        words = same if tail_kept else f"it is a cell, {span_of(lineage, np.array(path))}"
        return Alternative("MN", words, now, ((NONE, head), *links), other=other)
    sisters = [c for c in futures_of(lineage, earlier) if c != tail] if earlier != NONE else []
    if not present:
        return Alternative("FM" if sisters else "ET", same, now, links, other=other)
    divides = lineage["p_division"][head] > lineage["p_runner_up"][path[1]] / 2
    # If it only took the other's place, that one would come from nowhere instead.
    divides |= tail_kept and earlier == NONE and (lineage.n_successors > 1).any()
    if len(present) == 1 and divides:
        born = frame_of(lineage, head) + 1
        if sisters and lineage["track"][head] in lineage["track"][[earlier, *sisters]]:
            words, other = f"the same division happens in frame {born}", NONE
        else:
            words = f"it is a daughter of {named}, born in frame {born}"
        return Alternative("MM", words, now, (*links, (head, present[0])), other=other)
    loser, *rest = sorted(present, key=lambda c: (c != tail, lineage["confidence"][c]))
    links += tuple((head, c) for c in rest[:1])
    if loser == tail:
        return Alternative("MN", "it gets there by way of something without a track", now, links)
    crosses = earlier not in (NONE, loser) and frame_of(lineage, earlier) < frame_of(lineage, loser)
    if crosses and lineage["_runner_up"][loser] == earlier:
        words = f"it is swapped with {name_of(lineage, loser)}"
        return Alternative("SW", words, now, (*links, (earlier, loser)), other=loser)
    return Alternative("SW", same, now, links, other=other)


def _detour(lineage: Lineage, path: list[int]) -> Alternative:
    """The track stays what it is, but for the cells between the path's ends."""
    first, last = lineage["frame"][[path[0], path[-1]]]
    between = before(lineage, since(lineage, track_of(lineage, path[0]), first + 1), last)
    dropped = tuple(between[~lineage["interpolated"][between]].tolist())
    words = f"the cell takes another way from frame {first} to {last}"
    now = tuple(pairwise([path[0], *dropped, path[-1]]))
    return Alternative("FN" if dropped else "MN", words, now, tuple(pairwise(path)), dropped)


def _mended(lineage: Lineage, cell: int) -> Alternative | None:
    """The linker never changes a mask that the user brought, but notes what it would do."""
    (outline,) = lineage.outlines(cell)
    if outline is None:
        return None
    if lineage[DOUBT][cell] == Doubt.MERGED:
        inside = cells_within(lineage, cell, outline)
        for guest in inside[lineage["kept"][inside] & lineage["interpolated"][inside]].tolist():
            words = f"it holds {name_of(lineage, guest)} too, and is split"
            return Alternative("MN", words, other=guest)
        return None
    beside = lineage.cells_in(frame_of(lineage, cell))
    apart = np.linalg.norm(lineage.positions(beside) - lineage.positions(cell), axis=1)
    beside = beside[np.argsort(apart)[1 : 1 + NEIGHBOURS]]
    for piece, shape in zip(beside.tolist(), lineage.outlines(beside), strict=True):
        if shape is not None and touch(outline, shape):
            words = f"it is one cell with {name_of(lineage, piece)}, and they are merged"
            return Alternative("FN", words, other=piece, merges=True)
    return None
