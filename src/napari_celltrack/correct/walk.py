"""Finding one's way along tracks. These read track ids, so ask before changing links."""

from typing import NamedTuple

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError


class Spot(NamedTuple):
    """A place where there is no cell yet: a frame, and ``[z,] y, x`` in it."""

    frame: int
    position: Array


Pick = int | Spot
NONE = -1  # in place of a cell


def newest_frame(lineage: Lineage) -> int:
    """The last frame that is tracked. While a run is under way, it is the last so far."""
    checkpoint = lineage.attachment("checkpoint") if "unfinished" in lineage.records else None
    return (lineage.scene.frames.stop if checkpoint is None else int(checkpoint["next_frame"])) - 1


def frame_of(lineage: Lineage, pick: Pick) -> int:
    return pick.frame if isinstance(pick, Spot) else int(lineage["frame"][pick])


def position_of(lineage: Lineage, pick: Pick) -> Array:
    return pick.position if isinstance(pick, Spot) else lineage.positions(pick)


def name_of(lineage: Lineage, cell: int) -> str:
    return f"track {lineage['track'][cell]}"


def span_of(lineage: Lineage, cells: Array) -> str:
    first, last = lineage["frame"][cells[[0, -1]]]
    return f"in frame {first}" if first == last else f"in frames {first} to {last}"


def is_kept(lineage: Lineage, pick: Pick) -> bool:
    """Whether a pick is a cell of some track, and not a bare spot or a rejected detection."""
    return not isinstance(pick, Spot) and bool(lineage["kept"][pick])


def require_track(lineage: Lineage, cell: int) -> None:
    if not lineage["kept"][cell]:
        raise CelltrackError(f"Cell {cell} is in no track. Bring it back first, or pick another.")


def track_of(lineage: Lineage, cell: int) -> Array:
    """All cells of this cell's track, in order of time."""
    require_track(lineage, cell)
    return lineage.cells_of(int(lineage["track"][cell]))


def since(lineage: Lineage, track: Array, frame: int) -> Array:
    """Those cells of a track that are in `frame` or later."""
    return track[lineage["frame"][track] >= frame]


def before(lineage: Lineage, track: Array, frame: int) -> Array:
    return track[lineage["frame"][track] < frame]


def in_frame(lineage: Lineage, track: Array, frame: int) -> int | None:
    there = track[lineage["frame"][track] == frame]
    return int(there[0]) if len(there) else None


def sisters_of(lineage: Lineage, cell: int) -> Array:
    """The other cells that follow the same one."""
    earlier = lineage["previous"][cell]
    followers = lineage.successors(earlier) if earlier >= 0 else np.zeros(0, np.int64)
    return followers[followers != cell]


def family_of(lineage: Lineage, cells: Array) -> Array:
    """All cells that share a founder with any of these."""
    tracks = lineage.tracks()
    families = tracks["family"].loc[lineage["track"][cells]]
    members = tracks.index[tracks["family"].isin(families)]
    return np.flatnonzero(np.isin(lineage["track"], members) & lineage["kept"])


def past_of(lineage: Lineage, cell: int) -> int:
    """The last cell before this one that was seen and not guessed, or -1."""
    earlier = int(lineage["previous"][cell])
    while earlier >= 0 and lineage["interpolated"][earlier] and lineage["previous"][earlier] >= 0:
        earlier = int(lineage["previous"][earlier])
    return earlier


def futures_of(lineage: Lineage, cell: int) -> list[int]:
    """The first cells after this one that were seen: none, one, or the daughters."""
    seen, ahead = [], lineage.successors(cell).tolist()
    while ahead:
        later = ahead.pop()
        if lineage["interpolated"][later] and lineage.n_successors[later]:
            ahead += lineage.successors(later).tolist()
        else:
            seen.append(later)
    return sorted(seen)
