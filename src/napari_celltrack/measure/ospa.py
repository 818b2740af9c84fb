"""The OSPA distance between two sets of cells, and OSPA(2) between two sets of tracks.

As Nguyen et al. 2021 use them. Both are 0 for a perfect result, and `cutoff` for a useless one.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.matching import Pairs, best_matching
from napari_celltrack.model.messages import CelltrackError


def ospa(
    result: pd.DataFrame, truth: pd.DataFrame, cutoff: float, z_scale: float = 1, order: float = 1
) -> pd.Series:
    """For each frame, the mean error of a cell's position. A missed or false cell costs `cutoff`.

    The tables have the columns ``t, [z,] y, x``. `z_scale` is the length of a step in z, in the
    units of y and x. `order` is the power of the mean. Identities play no part.
    """
    result, truth = (table.assign(track_id=np.arange(len(table))) for table in (result, truth))
    return ospa2(result, truth, cutoff, z_scale, order, window=1).rename("ospa")


def ospa2(
    result: pd.DataFrame,
    truth: pd.DataFrame,
    cutoff: float,
    z_scale: float = 1,
    order: float = 1,
    window: int = 20,
) -> pd.Series:
    """For each frame, the OSPA distance between the tracks of the `window` that ends there.

    Two tracks are as far apart as their cells are on average, over the frames in which either
    exists; a frame with only one of them counts as `cutoff`. So a swap or a break costs what it
    does not in `ospa`. The tables also need ``track_id``.
    """
    if not (cutoff > 0 and order >= 1 and window >= 1):
        raise CelltrackError("OSPA needs a cut-off above 0, and an order and a window from 1 up.")
    scales = {axis: z_scale if axis == "z" else 1 for axis in "zyx" if axis != "z" or "z" in truth}
    found, true = _Points(result, scales, "result"), _Points(truth, scales, "truth")
    both = np.r_[found.t, true.t]
    frames = np.arange(both.min(), both.max() + 1) if len(both) else both
    near = np.concatenate([np.empty((0, 4)), *_near(found, true, cutoff)])

    distances = np.zeros(len(frames))
    for i, last in enumerate(frames):
        first = last - window + 1
        (ids, present), (true_ids, true_present) = (
            found.during(first, last),
            true.during(first, last),
        )
        if n := max(len(ids), len(true_ids)):
            pairs = near[slice(*np.searchsorted(near[:, 0], [first, last + 1]))]
            where = ids.searchsorted(pairs[:, 1]), true_ids.searchsorted(pairs[:, 2])
            sums = sparse.coo_array((pairs[:, 3], where), shape=(len(ids), len(true_ids)))
            sums.sum_duplicates()
            apart = 1 - sums.data / (present[sums.row] | true_present[sums.col]).sum(axis=1)
            gain = best_matching(Pairs(sums.row, sums.col, 1 - apart**order)).values.sum()
            distances[i] = cutoff * max(1 - gain / n, 0) ** (1 / order)
    return pd.Series(distances, pd.Index(frames, name="t"), name="ospa2")


class _Points:
    """A table's points in order of time, with tracks numbered from 0."""

    def __init__(self, table: pd.DataFrame, scales: dict[str, float], name: str) -> None:
        if missing := [column for column in ("track_id", "t", *scales) if column not in table]:
            raise CelltrackError(f"The {name} has no column {missing[0]}. Give a table of tracks.")
        table = table.sort_values("t")
        self.t, self.track = table["t"].to_numpy(int), pd.factorize(table["track_id"])[0]
        self.positions = table[list(scales)].to_numpy(float) * list(scales.values())

    def rows(self, first: int, last: int) -> slice:
        return slice(*np.searchsorted(self.t, [first, last + 1]))

    def during(self, first: int, last: int) -> tuple[Array, Array]:
        """The tracks of these frames, and a mask of the frames in which each exists."""
        rows = self.rows(first, last)
        ids, which = np.unique(self.track[rows], return_inverse=True)
        present = np.zeros((len(ids), last - first + 1), bool)
        present[which, self.t[rows] - first] = True
        return ids, present


def _near(found: _Points, true: _Points, cutoff: float) -> Iterator[Array]:
    """Rows of frame, found track, true track and closeness: 1 in one place, 0 at `cutoff`."""
    for t in np.intersect1d(found.t, true.t):
        a, b = found.rows(t, t), true.rows(t, t)
        pairs = KDTree(found.positions[a]).sparse_distance_matrix(
            KDTree(true.positions[b]), cutoff, output_type="ndarray"
        )
        tracks = found.track[a][pairs["i"]], true.track[b][pairs["j"]]
        yield np.column_stack([np.full(len(pairs), t), *tracks, 1 - pairs["v"] / cutoff])
