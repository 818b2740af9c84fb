"""TrackMate's tables, which come as three files: spots, edges and tracks."""

import re
from pathlib import Path

import numpy as np

from napari_celltrack.io.spots import Spots, rows_of_links
from napari_celltrack.io.tables.headers import Roles, key
from napari_celltrack.io.tables.sheet import Sheet, read_sheet
from napari_celltrack.io.text import decode
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

_ENDS = ["spotsourceid", "spottargetid"]


def is_spots_table(sheet: Sheet) -> bool:
    return {"id", "positionx", "frame"} <= set(map(key, sheet.header))


def spots_file(path: Path) -> Path:
    """`path`, or the table of spots beside it if it is TrackMate's table of edges or tracks."""
    with path.open("rb") as file:
        start = decode(file.read(512)).upper()
    if "SPOT_SOURCE_ID" not in start and "NUMBER_SPOTS" not in start:
        return path
    if spots := _beside(path, "edges|links|tracks?", ["spots", "allspots"]):
        return spots
    raise CelltrackError(
        f"{path.name} is TrackMate's table of edges or tracks, which has no positions of cells. "
        "Open its table of spots, or its XML file."
    )


def links(path: Path | None, sheet: Sheet, roles: Roles, spots: Spots) -> Array:
    """From the table of edges beside `path`, or else as well as the track ids allow."""
    if path and (edges_file := _beside(path, "(?:all)?spots", ["edges", "links"])):
        edges = read_sheet(edges_file, lambda row: [e for e in _ENDS if e not in map(key, row)])
        keys = [key(name) for name in edges.header]
        pairs = np.stack([edges.numbers(keys.index(end))[0] for end in _ENDS], axis=1)
        return rows_of_links(sheet.numbers(roles["id"])[0], pairs, spots.report)
    if "track_id" not in roles:
        return spots.links
    family = sheet.numbers(roles["track_id"])[0]
    found = _nearest_links(family, spots)
    if (np.bincount(found[:, 0]) > 1).any():
        spots.report.say(
            "its tracks divide and no table of edges lies beside it, so each spot was linked to "
            "the nearest of its track in the frame before"
        )
    return found


def _beside(path: Path, word: str, others: list[str]) -> Path | None:
    """The file whose name has one of `others` in place of the last `word`."""
    parts = re.fullmatch(rf"(.*?)(?:{word})(?!.*(?:{word}))(.*)", path.name.lower())
    names = {f"{parts[1]}{other}{parts[2]}" for other in others} if parts else set()
    return max((p for p in path.parent.iterdir() if p.name.lower() in names), default=None)


def _nearest_links(family: Array, spots: Spots) -> Array:
    """TrackMate's track is a whole family, so several of its spots may share a frame."""
    from scipy.spatial import KDTree

    rows = np.flatnonzero(np.isfinite(family))
    if not len(rows):
        return spots.links
    groups, group = np.unique(np.c_[family, spots.frame][rows], axis=0, return_inverse=True)
    follows = np.r_[False, groups[1:, 0] == groups[:-1, 0]][group]
    # One search serves all: each family's frame lies apart from the others on a further axis.
    near = spots.positions[rows] / max(np.abs(spots.positions).max(), 1) / 4
    _, nearest = KDTree(np.c_[group, near]).query(np.c_[group - 1, near][follows])
    return np.stack([rows[nearest], rows[follows]], axis=1)
