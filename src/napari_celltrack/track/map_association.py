"""The most probable association of one frame's cells with the last's (Kachouie et al. 2006)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from napari_celltrack.model.arrays import Array

THRESHOLDS = (0.0, 0.3, 0.5, 0.65, 0.8)  # τ of eq. 22; the paper's own choice is 0.65
MOST_NODES = 200  # a limit in work rather than in seconds, so that runs are repeatable


class Moves(NamedTuple):
    """Ways in which a track may go on: to one cell, or to two (`second` is -1 for one).

    `gains` are log-probabilities, over that of the same cells being unassociated.
    """

    tracks: Array
    first: Array
    second: Array
    gains: Array


@dataclass(frozen=True)
class Frame:
    """All that the choice depends on.

    Attributes
    ----------
    p_cell
        The probability that each detection is a cell. At 1, no threshold removes it.
    too_close
        ``(n, 2)``: pairs of detections that cannot both be cells.
    """

    moves: Moves
    p_cell: Array
    too_close: Array


def associate(frame: Frame, thresholds: tuple[float, ...] = THRESHOLDS) -> tuple[Array, Array]:
    """Each detection's track (or -1), and whether it is a cell at all.

    Each threshold, the first of which is 0, gives a set of cells and its best association. The
    paper looks at one small well. In a wider field, each cluster of detections that have nothing
    to do with the others is such a well, and has its own best threshold.
    """
    moves, n = frame.moves, len(frame.p_cell)
    wells = _wells(frame)
    p = frame.p_cell.clip(1e-6, 1 - 1e-6)
    alone = np.log(p / (1 - p))  # eq. 23, over the same for no cells at all
    rows, kept, best = np.full(n, -1), np.zeros(n, bool), np.full(n, -np.inf)
    before = None
    for threshold in thresholds:
        cells = _apart(frame, frame.p_cell >= threshold)
        # Only a well that this threshold changes needs solving again.
        changed = np.ones(n, bool) if before is None else np.isin(wells, wells[cells != before])
        before = cells
        usable = np.append(cells & changed, True)
        chosen = best_moves(Moves(*(x[usable[moves.first] & usable[moves.second]] for x in moves)))
        scores = np.bincount(wells, alone * cells, n)
        scores += np.bincount(wells[chosen.first], chosen.gains, n)
        better = changed & (scores[wells] > best)
        tried = np.full(n + 1, -1)
        tried[chosen.first] = tried[chosen.second] = chosen.tracks
        rows[better], kept[better] = tried[:n][better], cells[better]
        best[better] = scores[wells][better]
    return rows, kept


def best_moves(moves: Moves) -> Moves:
    """The moves with the highest sum of gains that share no track and no cell."""
    if not len(moves.gains):
        return moves
    each, splits = np.arange(len(moves.gains)), moves.second >= 0
    cells = moves.tracks.max() + 1 + np.r_[moves.first, moves.second[splits]]
    where = np.r_[moves.tracks, cells], np.r_[each, each, each[splits]]
    uses = sparse.csr_array((np.ones(len(where[0])), where))
    solution = milp(
        -moves.gains,
        integrality=np.ones(len(each)),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(uses, ub=1),
        options={"node_limit": MOST_NODES, "mip_rel_gap": 0},
    )
    return Moves(*(x[solution.x > 0.5] for x in moves))


def _apart(frame: Frame, cells: Array) -> Array:
    """`cells` without those that lie too close to a likelier one."""
    cells, pairs = cells.copy(), np.sort(frame.too_close, axis=1)
    swap = frame.p_cell[pairs[:, 1]] > frame.p_cell[pairs[:, 0]]
    pairs[swap] = pairs[swap, ::-1]
    for likelier, other in pairs[np.lexsort((pairs[:, 0], -frame.p_cell[pairs[:, 0]]))]:
        cells[other] &= not cells[likelier]
    return cells


def _wells(frame: Frame) -> Array:
    """For each detection, the number (below theirs) of its cluster."""
    moves, n = frame.moves, len(frame.p_cell)
    splits, size = moves.second >= 0, n + moves.tracks.max(initial=0) + 1
    one = np.r_[moves.first, moves.second[splits], frame.too_close[:, 0]]
    other = np.r_[n + moves.tracks, n + moves.tracks[splits], frame.too_close[:, 1]]
    graph = sparse.coo_array((np.ones(len(one)), (one, other)), shape=(size, size))
    return np.unique(connected_components(graph, directed=False)[1][:n], return_inverse=True)[1]
