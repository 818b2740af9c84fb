"""One doubt about a lineage: what it is in words, and what the linker would have done instead."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np

from napari_celltrack.correct.walk import (
    before,
    frame_of,
    futures_of,
    name_of,
    past_of,
    since,
    track_of,
)
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.pins import Pin, pinned

NONE = -1
Link = tuple[int, int]  # the earlier cell and the later; NONE for a track's start or end


class About(IntEnum):
    WAY_IN = 0  # what a cell follows, or that it begins a track
    WAY_OUT = 1  # that a track ends
    ABSENCE = 2  # that a detection was rejected


@dataclass(frozen=True)
class Doubt:
    """A likely error.

    Attributes
    ----------
    cell
        The cell that it is about.
    chance
        The probability that it is an error.
    code
        Which of the seven it would be.
    question, alternative
        What is doubtful, and what could be done about it, each as a sentence.
    """

    cell: int
    chance: float
    code: str
    question: str
    alternative: str
    about: About
    # The links between detections as they are and as they would be, and the cells that would go.
    now: tuple[Link, ...] = ()
    instead: tuple[Link, ...] = ()
    dropped: tuple[int, ...] = ()

    def __repr__(self) -> str:
        return f"<Doubt {self.code}, {self.chance:.0%}: {self.question} {self.alternative}>"


@dataclass(frozen=True)
class _Alternative:
    code: str
    words: str
    now: tuple[Link, ...]
    instead: tuple[Link, ...] = ()
    dropped: tuple[int, ...] = ()


def describe(lineage: Lineage, cell: int, about: About, chance: float) -> Doubt:
    path = [cell]
    if about != About.WAY_OUT:
        path = _runners_up(lineage, cell, "_runner_up")[::-1] + path
    if about != About.WAY_IN:
        path = path + _runners_up(lineage, cell, "_runner_up_next")
    unreal = 1 - lineage["p_real"][cell]
    rival = lineage["p_runner_up_next" if about == About.WAY_OUT else "p_runner_up"][cell]
    if about == About.ABSENCE or (len(path) > 1 and not unreal > rival):
        other = _along(lineage, path)
    elif about == About.WAY_OUT or past_of(lineage, cell) == NONE or unreal > rival:
        other = _without(lineage, cell)
    else:
        other = _cut(lineage, cell)
    question = _question(lineage, cell, about)
    links = other.now, other.instead, other.dropped
    return Doubt(cell, chance, other.code, question, other.words, about, *links)


def still_stands(lineage: Lineage, doubt: Doubt) -> bool:
    """Whether the cells and links that a doubt speaks of are as they were."""
    return lineage["kept"][doubt.cell] != (doubt.about == About.ABSENCE) and all(
        not futures_of(lineage, earlier) if later == NONE else past_of(lineage, later) == earlier
        for earlier, later in doubt.now
    )


def _question(lineage: Lineage, cell: int, about: About) -> str:
    frame, name = frame_of(lineage, cell), name_of(lineage, cell)
    if about == About.ABSENCE:
        return f"Something in frame {frame} was taken for dirt or noise. Is that right?"
    if about == About.WAY_OUT:
        return f"Does {name} really end in frame {frame}?"
    earlier = past_of(lineage, cell)
    if earlier == NONE:
        return f"Does {name} really begin in frame {frame}?"
    if lineage["track"][earlier] != lineage["track"][cell]:
        return f"Is {name}, in frame {frame}, a daughter of {name_of(lineage, earlier)}?"
    return f"Is {name} the same cell in frames {frame_of(lineage, earlier)} and {frame}?"


def _runners_up(lineage: Lineage, cell: int, column: str) -> list[int]:
    """The runner-up, and its own while it is a rejected detection, up to a cell of some track."""
    path: list[int] = []
    while (other := int(lineage[column][cell])) != NONE and lineage["frame"][other] >= 0:
        linked = cell == past_of(lineage, other) or other == past_of(lineage, cell)
        if linked or (not lineage["kept"][other] and pinned(lineage, other, Pin.CELL)):
            break
        path.append(cell := other)
        if lineage["kept"][other]:
            break
    return path


def _without(lineage: Lineage, cell: int) -> _Alternative:
    """The cell is none, nor are those around it in its track that are about as doubtful."""
    track, frame = track_of(lineage, cell), frame_of(lineage, cell)
    track = track[~lineage["interpolated"][track]]
    sure = ~(1 - lineage["p_real"][track] >= (1 - lineage["p_real"][cell]) / 2)
    run = np.cumsum(sure | pinned(lineage, track))
    dropped = track[(run == run[track == cell]) & ~sure | (track == cell)].tolist()
    earlier, later = past_of(lineage, dropped[0]), futures_of(lineage, dropped[-1])
    now = (*pairwise([earlier, *dropped]), *((dropped[-1], c) for c in later))
    crowded = earlier != NONE and len(futures_of(lineage, earlier)) + len(later) > 3
    instead = () if earlier == NONE or crowded else tuple((earlier, c) for c in later)
    if len(dropped) == len(track):
        code = "FM" if earlier != NONE and not later else "FN"
        words = f"Or {name_of(lineage, cell)} is not a cell, and is removed."
    else:
        first, last = lineage["frame"][[dropped[0], dropped[-1]]]
        where = f"frame {frame}" if first == last else f"frames {first} to {last}"
        code, words = "FN" if later else "LT", f"Or what it has in {where} is not this cell."
    return _Alternative(code, words, now, instead, tuple(dropped))


def _cut(lineage: Lineage, cell: int) -> _Alternative:
    earlier = past_of(lineage, cell)
    sisters = tuple((earlier, c) for c in futures_of(lineage, earlier) if c != cell)
    now, instead = ((earlier, cell), *sisters), ((NONE, cell), *sisters)
    if sisters:
        return _Alternative("FM", "Or there is no division, and it is another cell.", now, instead)
    return _Alternative("LT", "Or the track ends, and another begins.", now, instead)


def _along(lineage: Lineage, path: list[int]) -> _Alternative:
    """The cells of `path` are one line. All but its ends are rejected detections."""
    head, tail, links = path[0], path[-1], tuple(pairwise(path))
    head_kept, tail_kept = lineage["kept"][[head, tail]]
    earlier = past_of(lineage, tail) if tail_kept else NONE
    rivals = futures_of(lineage, head) if head_kept else []
    now = ((earlier, tail),) * int(tail_kept) + tuple((head, c) for c in rivals if c != tail)
    if head_kept and not rivals:
        now += ((head, NONE),)
    source = f"{name_of(lineage, head)} of frame {frame_of(lineage, head)}"
    target = name_of(lineage, tail) if tail_kept else "something that was passed over"
    target += f" in frame {frame_of(lineage, tail)}"
    if not head_kept:
        words = (
            f"Or it comes from something in frame {frame_of(lineage, head)} that was passed over."
        )
        words = words if tail_kept else "Or it is a cell, and is added."
        return _Alternative("MN", words, now, ((NONE, head), *links))
    if tail_kept and lineage["track"][head] == lineage["track"][tail]:
        return _detour(lineage, path, now)
    if not rivals:
        newborn = earlier != NONE and len(futures_of(lineage, earlier)) > 1
        return _Alternative(
            "FM" if newborn else "ET", f"Or {source} goes on as {target}.", now, links
        )
    if len(rivals) == 1 and lineage["p_division"][head] > lineage["p_runner_up"][path[1]] / 2:
        words = f"Or {source} divides, and {target} is a daughter."
        return _Alternative("MM", words, now, (*links, (head, rivals[0])))
    loser, *others = sorted(rivals, key=lambda c: (c != tail, lineage["confidence"][c]))
    links += tuple((head, c) for c in others[:1])
    if loser == tail:
        return _Alternative("MN", "Or it gets there by way of something passed over.", now, links)
    if earlier not in (NONE, loser) and frame_of(lineage, earlier) < frame_of(lineage, loser):
        if lineage["_runner_up"][loser] == earlier:
            words = f"Or it is swapped with {name_of(lineage, loser)}."
            return _Alternative("SW", words, now, (*links, (earlier, loser)))
    return _Alternative("SW", f"Or {source} goes on as {target}.", now, links)


def _detour(lineage: Lineage, path: list[int], now: tuple[Link, ...]) -> _Alternative:
    """The track stays what it is, but for the cells between the path's ends."""
    first, last = lineage["frame"][[path[0], path[-1]]]
    between = before(lineage, since(lineage, track_of(lineage, path[0]), first + 1), last)
    dropped = tuple(between[~lineage["interpolated"][between]].tolist())
    where = f"between frames {first} and {last}"
    words = f"Or the cell is at another place {where}."
    now = tuple(pairwise([path[0], *dropped, path[-1]]))
    return _Alternative("FN" if dropped else "MN", words, now, tuple(pairwise(path)), dropped)
