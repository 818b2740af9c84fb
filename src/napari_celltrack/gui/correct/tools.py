"""The dock's tools: what each is called, what it asks to be clicked, and what it then does."""

from typing import Any

import numpy as np

from napari_celltrack.correct import outlines, seven, tracks
from napari_celltrack.correct.walk import Pick, Spot, frame_of, is_kept
from napari_celltrack.gui.correct.tool import Ask, Given, Takes, Tool
from napari_celltrack.measure.errors import SEVEN
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.messages import CelltrackError

_FATES = {"died": Fate.DIED, "left": Fate.LEFT, "is lost": Fate.LOST}
_OWN_TRACK, _HERE, _UP_TO, _THROUGHOUT = (
    "its own track",
    "this frame",
    "up to a frame",
    "all frames",
)
_STRETCH = Ask("Go to the other end of the stretch, and click.", Takes.PLACE, only_with=_UP_TO)


def _frames(given: Given) -> slice | None:
    if _UP_TO in given.choices:
        first, last = sorted([given.places[0].frame, given.places[-1].frame])
        return slice(first, last + 1)
    return slice(None) if _THROUGHOUT in given.choices else None


def _add(given: Given) -> int:
    (pick,) = given.picks
    if _was_removed(given, pick):
        tracks.restore_track(given.corrector, pick)
        return int(pick)
    return seven.add_cell(given.corrector, pick, progress=given.progress)


def _was_removed(given: Given, pick: Pick) -> bool:
    lineage = given.corrector.lineage
    return not isinstance(pick, Spot) and len(tracks.removed_cells(lineage, np.array([pick]))) > 0


def _end(given: Given) -> None:
    fate, rest = given.choices
    seven.end_track(given.corrector, given.picks[0], _FATES[fate], remove_rest=rest == "removed")


def _split(given: Given) -> int:
    one, other = given.places[:2]
    if one.frame != other.frame:
        raise CelltrackError("Both parts of a cell are in one frame. Click them in the same one.")
    seeds = np.array([one.position, other.position])
    return outlines.split(given.corrector, given.picks[0], seeds, _frames(given))


def _by_hand(given: Given) -> int:
    *earlier, pick = given.picks
    if earlier:
        return seven.join(given.corrector, earlier[0], pick)
    if is_kept(given.corrector.lineage, pick):
        return int(pick)
    return seven.add_cell(given.corrector, pick, follow=False)


def _check(given: Given) -> None:
    what, mark = given.choices
    tracks.mark_checked(
        given.corrector, given.picks[0], family=what == "its family", checked=mark == "checked"
    )


def _error(code: str, key: str, tip: str, *asks: Ask, **more: Any) -> Tool:
    return Tool(SEVEN[code].capitalize(), key, tip, asks, code=code, **more)


_FOLLOW = Tool(
    "Follow it onward",
    "",
    "Follow the cell on from the end of its track.",
    (),
    lambda g: seven.follow_onward(g.corrector, g.picks[0], g.progress),
    follows=True,
)

# napari leaves these keys free. Of the capitals, it has A, L, P and V.
ERRORS = (
    _error(
        "MN",
        "Shift+N",
        "A cell has no track. It is outlined, and followed back and forth through the movie.",
        Ask("Click the middle of the cell that was missed.", Takes.CELL_OR_PLACE),
        apply=_add,
        follows=True,
    ),
    _error(
        "FN",
        "Shift+X",
        "A track follows something that is not a cell. It is removed, and can be brought back.",
        Ask("Click what is not a cell."),
        apply=lambda g: seven.remove_track(g.corrector, *g.picks),
    ),
    _error(
        "MM",
        "Shift+D",
        "A cell divides, but its track does not. A daughter that has no outline is added.",
        Ask("Click the mother, in her last frame.", label="mother", advance=True),
        Ask("Click one daughter, in her first frame.", Takes.CELL_OR_PLACE, "daughter"),
        Ask("Click the other daughter.", Takes.CELL_OR_PLACE),
        apply=lambda g: seven.add_division(
            g.corrector, g.picks[0], g.picks[1], g.picks[2], g.progress
        ),
        follows=True,
    ),
    _error(
        "FM",
        "Shift+F",
        "A track divides, but the cell does not.",
        Ask("Click the daughter that is really the mother."),
        apply=lambda g: seven.remove_division(
            g.corrector, *g.picks, merge=_OWN_TRACK not in g.choices
        ),
        options={"The other is": (_OWN_TRACK, "a piece of her")},
    ),
    _error(
        "ET",
        "Shift+J",
        "A track stops, but the cell goes on. It is joined to the rest, or followed onward.",
        Ask("Click the track that stops too early.", label="stops", advance=True),
        Ask("Click the same cell in this or a later frame.", Takes.CELL_OR_PLACE),
        apply=lambda g: seven.join(g.corrector, *g.picks, follow=True, progress=g.progress),
        follows=True,
        instead=_FOLLOW,
    ),
    _error(
        "LT",
        "Shift+E",
        "A track goes on after its cell has died or left.",
        Ask("Click the cell in the last frame in which its track is right."),
        apply=_end,
        options={"Cell": tuple(_FATES), "Rest": ("own track", "removed")},
    ),
    _error(
        "SW",
        "Shift+S",
        "Two tracks change cells. They exchange their futures, descendants included.",
        Ask("Click one of the two, in the first frame that is wrong.", label="swap"),
        Ask("Click the other one."),
        apply=lambda g: seven.swap(g.corrector, *g.picks),
    ),
)

OTHERS = (
    Tool(
        "Split cell",
        "Shift+C",
        "Cut one outline in two, in one frame or along a stretch of its track.",
        (
            Ask("Click the middle of the part that keeps the track.", label="stays"),
            Ask("Click the middle of the other part.", Takes.PLACE, "new"),
            _STRETCH,
        ),
        _split,
        {"In": (_HERE, _UP_TO, _THROUGHOUT)},
    ),
    Tool(
        "Merge cells",
        "Shift+M",
        "Make one cell of two, in one frame or wherever their tracks run side by side.",
        (
            Ask("Click the cell.", label="stays"),
            Ask("Click the piece that belongs to it."),
            _STRETCH,
        ),
        lambda g: outlines.merge(g.corrector, g.picks[0], g.picks[1], _frames(g)),
        {"In": (_THROUGHOUT, _HERE, _UP_TO)},
    ),
    Tool(
        "Move division",
        "Shift+T",
        "Let a cell divide earlier or later.",
        (
            Ask("Click the mother.", label="mother"),
            Ask("Go to the first frame with two cells, and click there.", Takes.PLACE),
        ),
        lambda g: tracks.move_division(
            g.corrector, g.picks[0], frame_of(g.corrector.lineage, g.picks[1])
        ),
    ),
    Tool(
        "Move cell",
        "Shift+G",
        "Put a cell somewhere else in its frame.",
        (Ask("Click the cell.", label="move"), Ask("Click where it belongs.", Takes.PLACE)),
        lambda g: outlines.move(g.corrector, g.picks[0], g.places[1].position),
    ),
    Tool(
        "Set fate",
        "Shift+O",
        "Say how a track ends.",
        (Ask("Click the track."),),
        lambda g: tracks.set_fate(g.corrector, g.picks[0], _FATES[g.choices[0]]),
        {"The cell": tuple(_FATES)},
    ),
    Tool(
        "Bring back",
        "Shift+B",
        "Bring back a track that you removed.",
        (Ask("Click one of the removed cells, which are ringed.", Takes.REMOVED_CELL),),
        lambda g: tracks.restore_track(g.corrector, *g.picks),
    ),
    Tool(
        "Mark checked",
        "Shift+K",
        "Vouch for a track or a family. It leaves the queue, and no stage changes it.",
        (Ask("Click the track."),),
        _check,
        {"Mark": ("the track", "its family"), "as": ("checked", "not checked")},
    ),
    Tool(
        "Add note",
        "Shift+W",
        "Write a note on a cell. An empty one removes the old.",
        (Ask("Type the note, and click its cell."),),
        lambda g: tracks.set_note(g.corrector, g.picks[0], g.text),
        takes_text=True,
    ),
    Tool(
        "Track by hand",
        "Shift+H",
        "Track a cell with a click in each frame. Frames that you pass over are filled in.",
        (
            Ask(
                "Click the cell, and again in each frame that comes.",
                Takes.CELL_OR_PLACE,
                advance=True,
            ),
        ),
        _by_hand,
        repeats=True,
    ),
)
