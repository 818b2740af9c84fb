"""The likeliest lineage: an integer program (Li et al. 2008, eq. 33) over what is in doubt."""

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.model.arrays import Array

UNLIKELY, CERTAIN = 0.003, 0.999  # beliefs beyond which a hypothesis is dropped, or taken
BATCH = 3000  # hypotheses per call: independent tangles are solved together up to this many
LARGEST = 60_000  # a tangle with more is not given to the solver
NODES = 200  # of branch and bound in one call: the limit that counts, as it repeats exactly
SECONDS = 60.0  # for one window: a backstop


class Solution(NamedTuple):
    """Which hypotheses hold, and whether no better choice among the likely ones exists."""

    chosen: Values
    proven: bool


def solve(hypotheses: Hypotheses, beliefs: Values, scores: Values) -> Solution:
    """Choose hypotheses with the highest total score that explain each detection once."""
    needs, belief, score = _needs(hypotheses), beliefs.flat(), scores.flat()
    chosen = belief > CERTAIN
    # Beliefs that have not settled may contradict each other.
    chosen &= needs.T @ (needs @ chosen.astype(float) > 1) == 0
    alone = np.arange(len(belief)) < 3 * hypotheses.n_detections  # always a way out of a corner
    free = needs.T @ (needs @ chosen.astype(float)) == 0
    doubtful = np.flatnonzero(free & (alone | (belief > UNLIKELY)))

    proven, deadline = True, time.monotonic() + SECONDS
    for batch in tangles(needs[:, doubtful]):
        columns = doubtful[batch]
        answer, best = optimise(needs[:, columns], score[columns], deadline - time.monotonic())
        if answer is None:
            answer = _greedy(needs[:, columns], belief[columns])
        chosen[columns] = answer
        proven &= best
    return Solution(beliefs.shaped(chosen), proven)


def _needs(h: Hypotheses) -> sparse.csc_array:
    """A row for each detection's way in, then for each one's way out; a column per hypothesis."""
    n, cells = h.n_detections, np.arange(h.n_detections)
    kinds = [
        [cells, n + cells],
        [cells],
        [n + cells],
        [h.target, n + h.source],
        [*h.daughters.T, n + h.mother],
    ]
    rows = np.concatenate([np.column_stack(kind).ravel() for kind in kinds])
    counts = np.concatenate([np.full(len(kind[0]), len(kind)) for kind in kinds])
    entries = np.ones(len(rows)), rows, np.append(0, counts.cumsum())
    return sparse.csc_array(entries, shape=(2 * n, len(counts)))


def tangles(needs: sparse.csc_array) -> list[Array]:
    """Groups of columns that share no row with another group."""
    if not needs.shape[1]:
        return []
    tangle = connected_components(needs @ needs.T, directed=False)[1]
    tangle = tangle[needs.indices[needs.indptr[:-1]]]
    batch = (np.bincount(tangle).cumsum() // BATCH)[tangle]
    order = np.argsort(batch, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(batch[order])) + 1)


def optimise(
    needs: sparse.csc_array, score: Array, seconds: float, most: Array | int = 1
) -> tuple[Array | None, bool]:
    """Whole numbers up to `most` by which each row that is used adds up to 1, and if proven best.

    They are None if the solver found none within its limits.
    """
    if len(score) > LARGEST or seconds <= 0:
        return None, False
    used, rows = np.unique(needs.indices, return_inverse=True)
    needs = sparse.csc_array((needs.data, rows, needs.indptr), shape=(len(used), len(score)))
    result = milp(
        -score,
        integrality=np.ones(len(score)),
        bounds=Bounds(0, most),
        constraints=LinearConstraint(needs, 1, 1),
        options={"node_limit": NODES, "time_limit": seconds, "mip_rel_gap": 1e-7},
    )
    return None if result.x is None else np.rint(result.x).astype(int), result.status == 0


def _greedy(needs: sparse.csc_array, belief: Array) -> Array:
    """A valid answer: the likeliest hypotheses first, each if it is still free."""
    taken, chosen = np.zeros(needs.shape[0], bool), np.zeros(len(belief), bool)
    for column in np.argsort(-belief, kind="stable"):
        rows = needs.indices[needs.indptr[column] : needs.indptr[column + 1]]
        if not taken[rows].any():
            taken[rows] = chosen[column] = True
    return chosen
