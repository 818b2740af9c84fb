"""A result's errors, sorted into the seven kinds of Li et al. 2006, section 3.5.

Each is counted once, where a person would correct it. A point or two that is missing, or false,
inside a track that is otherwise right is none of the seven.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from napari_celltrack.measure.pairing import SLACK, Pairing, Tracks
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.numbering import roots

SEVEN = {
    "MN": "missed new cell",
    "FN": "false new cell",
    "MM": "missed mitosis",
    "FM": "false mitosis",
    "ET": "early termination",
    "LT": "late termination",
    "SW": "swap",
}

_Error = tuple[str, Tracks, int]  # its code, and the point of either side at which it shows


def list_errors(pairing: Pairing) -> pd.DataFrame:
    """A row for each error, in order of time: ``error, t, [z,] y, x``."""
    found, true, right = pairing.found, pairing.true, pairing.right_divisions
    false_mothers = found.daughters.keys() - right.values()
    errors = [
        *(("MM", true, true.rows[mother][-1]) for mother in true.daughters.keys() - right.keys()),
        *(("FM", found, found.rows[mother][-1]) for mother in false_mothers),
        *_unpaired_ends(true, "MN", "ET"),
        *_unpaired_ends(found, "FN", "LT"),
        *_wrong_links(found, true),
    ]
    place = [name for name in "tzyx" if name in true.table]
    rows = [(code, *(side.table[c].iat[point] for c in place)) for code, side, point in errors]
    table = pd.DataFrame(rows, columns=["error", *place])
    return table.sort_values([*place, "error"], ignore_index=True)


def _unpaired_ends(side: Tracks, at_start: str, at_end: str) -> Iterator[_Error]:
    """Tracks that the other side lacks, or has only from much later or until much earlier."""
    # The same cell may go on under another id, as it does after a gap in some formats.
    chain = roots(np.where(side.newborn, -1, side.previous))
    mothers = set(side.previous[side.newborn].tolist())
    in_time = np.argsort(side.t, kind="stable")
    for rows in pd.Series(in_time).groupby(chain[in_time]).indices.values():
        points = in_time[rows]
        paired = np.flatnonzero(side.partner[points] >= 0)
        # What is wrong beside a division is the division's error.
        if not side.newborn[points[0]] and (not len(paired) or paired[0] > SLACK):
            yield at_start, side, points[0]
        if len(paired) and points[-1] not in mothers and len(points) - 1 - paired[-1] > SLACK:
            yield at_end, side, points[paired[-1]]


def _wrong_links(found: Tracks, true: Tracks) -> Iterator[_Error]:
    """Where the two sides lead back to different cells, apart from divisions."""
    later = np.flatnonzero(found.partner >= 0)
    had, had_mother = _paired_ancestors(found, later)
    due, due_mother = _paired_ancestors(true, found.partner[later])
    due = np.where(due >= 0, true.partner[due], -1)
    differs = had != due
    false = np.column_stack([had, later])[differs & (had >= 0) & ~had_mother & ~due_mother]
    missing = np.column_stack([due, later])[differs & (due >= 0) & ~due_mother & ~had_mother]

    # Wrong links that share an end are one mishap: a swap has two false and two missing.
    n, links = len(found.t), np.vstack([false, missing])
    ends = sparse.coo_array((np.ones(len(links)), (links[:, 0], n + links[:, 1])), (2 * n, 2 * n))
    mishap = connected_components(ends, directed=False)[1]
    changed_cell = false[np.isin(false[:, 0], missing[:, 0])]
    swaps, first = np.unique(mishap[changed_cell[:, 0]], return_index=True)
    yield from (("SW", found, point) for point in changed_cell[first, 1])
    for code, earlier in (("LT", false[:, 0]), ("ET", missing[:, 0])):
        yield from ((code, found, point) for point in earlier[~np.isin(mishap[earlier], swaps)])


def _paired_ancestors(side: Tracks, points: Array) -> tuple[Array, Array]:
    """The last paired point before each, or -1, and whether a division lies between."""
    earlier, divided = side.previous[points], side.newborn[points]
    while (unpaired := (earlier >= 0) & (side.partner[earlier] < 0)).any():
        divided |= unpaired & side.newborn[earlier]
        earlier = np.where(unpaired, side.previous[earlier], earlier)
    return earlier, divided
