"""From one cell to her relatives."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage


def family_of(lineage: Lineage, cell: int) -> int:
    """The track id of her family's founder."""
    return int(lineage.tracks().at[lineage["track"][cell], "family"])


def in_family(lineage: Lineage, cells: Array, family: int | None) -> Array:
    """Those of these cells that descend from this founder; all of them, if there is none."""
    if family is None:
        return cells
    tracks = lineage.tracks()
    return cells[np.isin(lineage["track"][cells], tracks.index[tracks["family"] == family])]


def daughters_of(lineage: Lineage, track: int) -> Array:
    """Their track ids, rising: from top to bottom in the tree."""
    tracks = lineage.tracks()
    return tracks.index[tracks["parent_id"] == track].to_numpy()


def cell_near(lineage: Lineage, track: int, frame: int) -> int:
    """The track's cell in this frame, or else the one nearest in time."""
    cells = lineage.cells_of(track)
    return int(cells[np.abs(lineage["frame"][cells].astype(np.int64) - frame).argmin()])


def line_in(lineage: Lineage, cell: int, frame: int) -> int:
    """The cell that stands for her in a frame: herself, an ancestor or a first daughter."""
    tracks, track = lineage.tracks(), int(lineage["track"][cell])
    while frame < tracks.at[track, "start"] and tracks.at[track, "parent_id"]:
        track = tracks.at[track, "parent_id"]
    if track == lineage["track"][cell]:
        while frame > tracks.at[track, "end"] and len(daughters := daughters_of(lineage, track)):
            track = daughters[0]
    return cell_near(lineage, track, frame)


def mother(lineage: Lineage, cell: int) -> int:
    """Her mother just before the division. A founder gives her own first cell."""
    first = lineage.tracks().at[lineage["track"][cell], "first"]
    return int(first if lineage["previous"][first] < 0 else lineage["previous"][first])


def daughter(lineage: Lineage, cell: int) -> int:
    """Her first daughter just after the division. Without one, her own last cell."""
    tracks, track = lineage.tracks(), lineage["track"][cell]
    daughters = daughters_of(lineage, track)
    return int(tracks.at[daughters[0], "first"] if len(daughters) else tracks.at[track, "last"])


def sister(lineage: Lineage, cell: int, step: int, founders: Array) -> int:
    """Her next (1) or last (-1) sister, at the same time. A founder's are the other `founders`."""
    track = lineage["track"][cell]
    parent = lineage.tracks().at[track, "parent_id"]
    sisters = daughters_of(lineage, parent) if parent else founders
    place = np.flatnonzero(sisters == track)
    if not len(place):
        return cell
    return cell_near(lineage, sisters[(place[0] + step) % len(sisters)], lineage["frame"][cell])


def next_in_time(lineage: Lineage, cell: int, step: int) -> int:
    """The cell after (1) or before (-1) this one, or herself at an end."""
    others = lineage.successors(cell) if step > 0 else lineage["previous"][[cell]]
    return int(others[0]) if len(others) and others[0] >= 0 else cell
