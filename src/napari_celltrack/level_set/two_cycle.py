"""The two-cycle level set of Shi and Karl 2005, as Li et al. 2008 use it (algorithms 4 to 8).

One function, `phi`, holds all contours: -3 inside a cell, -1 and 1 on the two sides of a
contour (the paper's L_in and L_out), 3 outside. A label map says whose they are. Images are
flat here, with a margin, so that a neighbour is an offset and needs no check of bounds.
"""

import numpy as np
from numba import njit

from napari_celltrack.model.arrays import Array

MARGIN = 2  # a contour looks this far, across the gap, for a rival
UPDATES = 3  # update cycles for each regulation cycle, as in the paper
# The squared Mahalanobis distance of a filled ellipse's edge. So log N - log tau is
# (EDGE - d^2) / 2 when tau is scaled to the cell's area, and changes sign there.
EDGE = 4.0
# A cell is expected this share of the way from its predicted position to its contour's centroid,
# so that two touching cells can slide together.
FOLLOW = 0.8
# The two cycles can undo each other for ever. A contour that changes no more than this is at rest.
STILL_AREA, STILL_CENTRE = 2, 0.3  # pixels

# The front is one list for all contours. A pixel's entry in `due` is the last sweep that must look
# at it, so a stretch of contour that has come to rest costs nothing.
UNLISTED, NEVER = 0, 2**15 - 1
MOST_ROUNDS = NEVER // (2 * UPDATES + 2) - 1

# Checks for division by zero would make numba count references in every call.
kernel = njit(cache=True, nogil=True, error_model="numpy")


@kernel
def two_cycle(
    labels: Array,
    due: Array,
    width: int,
    region: Array,
    edgeness: Array,
    ellipses: Array,
    motion_weight: float,
    rounds: int,
) -> None:
    """Evolve `labels` in place. `contours.evolve` prepares the arguments.

    `due` is `NEVER` in the margin and `UNLISTED` elsewhere. Row n of `ellipses` belongs to
    label n: its centre (y, x) and the inverse of its shape matrix (yy, yx, xx).
    """
    phi, moments = _begin(labels, width, len(ellipses))
    front, chosen = np.empty(len(labels), np.intp), np.empty((len(labels), 2), np.intp)
    n, sweep, predicted = 0, 0, ellipses.copy()
    for p in range(len(labels)):
        if abs(phi[p]) == 1 and due[p] == UNLISTED:
            front[n], due[p] = p, 2
            n += 1

    for _ in range(rounds):
        before = moments.copy()
        for cycle in range(2 * (UPDATES + 1)):
            sweep += 1
            side, updating = 1 - 2 * (cycle % 2), cycle < 2 * UPDATES  # L_out, then L_in
            # All decide before any switches, or a contour would race along the list.
            n_chosen = 0
            for p in front[:n]:
                if (phi[p] != side) | (updating & (due[p] < sweep)):
                    continue
                label = labels[p] if side < 0 else _only_neighbour(labels, p, width)
                if label == 0:
                    if not updating:  # rivals may push each other once their ellipses have moved
                        n = _stir(due, sweep, front, n, p, width)
                    continue
                if updating:
                    speed = _pull(labels, p, width, label, region[p], ellipses, motion_weight)
                    speed += _edge_speed(edgeness, phi, p, width)
                else:
                    speed = -_smoothed(phi, p, width)
                chosen[n_chosen, 0], chosen[n_chosen, 1] = p, label
                n_chosen += speed * side > 0
            for k in range(n_chosen):
                p, label = chosen[k, 0], chosen[k, 1]
                if side < 0 or _only_neighbour(labels, p, width) == label:
                    _switch(labels, phi, moments, p, width, label, side)
                    if updating:
                        n = _stir(due, sweep, front, n, p, width)
        restless = _follow(ellipses, predicted, moments, before)
        n = _rest(due, sweep, front, n, labels, width, restless)


@kernel
def _begin(labels: Array, width: int, n_labels: int) -> tuple[Array, Array]:
    """Open a gap between contours that touch. Gives phi, and each one's area and sums of y, x."""
    phi, moments = np.full(len(labels), 3, np.int8), np.zeros((n_labels, 3), np.int64)
    for p in range(width + 1, len(labels) - width - 1):
        if labels[p]:
            for q in (p + 1, p + width - 1, p + width, p + width + 1):
                if labels[q] != labels[p]:
                    labels[q] = 0
            _count(moments, labels[p], p, width, 1)
    for p in range(width, len(labels) - width):
        phi[p] = _level(labels, p, width)
    return phi, moments


@kernel
def _level(labels: Array, p: int, width: int) -> int:
    """Eq. 16."""
    around = (labels[p - 1] > 0) + (labels[p + 1] > 0)
    around += (labels[p - width] > 0) + (labels[p + width] > 0)
    return -1 - 2 * (around == 4) if labels[p] else 1 + 2 * (around == 0)


@kernel
def _only_neighbour(labels: Array, p: int, width: int) -> int:
    """The topology rule: the one cell that may take this pixel, or 0 if two would meet there."""
    highest, lowest = 0, 2**31
    for row in range(-1, 2):
        for column in range(-1, 2):
            label = labels[p + row * width + column]
            highest, lowest = max(highest, label), min(lowest, label if label else 2**31)
    return highest if highest == lowest else 0


@kernel
def _switch(
    labels: Array, phi: Array, moments: Array, p: int, width: int, label: int, side: int
) -> None:
    """Algorithms 5 to 8: take a pixel into a cell (`side` 1) or out of it (-1)."""
    labels[p] = label if side > 0 else 0
    _count(moments, label, p, width, side)
    for q in (p, p - 1, p + 1, p - width, p + width):
        phi[q] = _level(labels, q, width)


@kernel
def _edge_speed(edgeness: Array, phi: Array, p: int, width: int) -> float:
    """Eq. 19: outward where the edgeness falls outward. It comes already weighted."""
    along_x = (edgeness[p + 1] - edgeness[p - 1]) * (phi[p + 1] - phi[p - 1])
    along_y = (edgeness[p + width] - edgeness[p - width]) * (phi[p + width] - phi[p - width])
    return -(along_x + along_y)


@kernel
def _pull(
    labels: Array, p: int, width: int, label: int, region: float, ellipses: Array, weight: float
) -> float:
    """Eqs. 18 and 20. Across a gap, a cell competes with her rival as with the background."""
    if weight == 0:
        return region
    y, x = p // width, p % width
    own = distance(ellipses, label, y, x)
    pull = region + weight * (EDGE - own) / 2
    for row in range(-1, 2):
        for column in range(-1, 2):
            rival = labels[p + 2 * (row * width + column)]
            if (rival != 0) & (rival != label):
                pull = min(pull, weight * (distance(ellipses, rival, y, x) - own) / 2)
    return pull


@kernel
def distance(ellipses: Array, label: int, y: int, x: int) -> float:
    """The squared Mahalanobis distance of a pixel from a cell's centre."""
    dy, dx = y - ellipses[label, 0], x - ellipses[label, 1]
    return (
        dy * (dy * ellipses[label, 2] + 2 * dx * ellipses[label, 3]) + dx * dx * ellipses[label, 4]
    )


@kernel
def _smoothed(phi: Array, p: int, width: int) -> float:
    """Phi under the Gaussian kernel of eq. A.1, which stands in for the curvature."""
    above, below = p - width, p + width
    corners = phi[above - 1] + phi[above + 1] + phi[below - 1] + phi[below + 1]
    return (4 * phi[p] + 2 * (phi[p - 1] + phi[p + 1] + phi[above] + phi[below]) + corners) / 16


@kernel
def _count(moments: Array, label: int, p: int, width: int, sign: int) -> None:
    y, x = p // width, p % width
    moments[label, 0] += sign
    moments[label, 1] += sign * y
    moments[label, 2] += sign * x


@kernel
def _follow(ellipses: Array, predicted: Array, moments: Array, before: Array) -> Array:
    """Move the ellipses after their contours. Tells which of those have not come to rest."""
    restless = np.zeros(len(moments), np.bool_)
    for label in range(1, len(moments)):
        area = moments[label, 0]
        restless[label] = abs(area - before[label, 0]) > STILL_AREA
        for axis in range(2 if area else 0):
            lag = moments[label, 1 + axis] / area - predicted[label, axis]
            centre = predicted[label, axis] + FOLLOW * lag
            restless[label] |= abs(centre - ellipses[label, axis]) > STILL_CENTRE
            ellipses[label, axis] = centre
    return restless


@kernel
def _stir(due: Array, sweep: int, front: Array, n: int, p: int, width: int) -> int:
    """List a pixel and its neighbours for the next two sweeps. Gives the list's new length."""
    for row in range(-1, 2):
        for column in range(-1, 2):
            q = p + row * width + column
            front[n] = q
            n += due[q] == UNLISTED
            due[q] = max(due[q], sweep + 2)
    return n


@kernel
def _rest(
    due: Array, sweep: int, front: Array, n: int, labels: Array, width: int, restless: Array
) -> int:
    """Keep on the list what the last update moved, of restless contours. Gives its new length."""
    kept = 0
    for p in front[:n]:
        stays = False
        if due[p] >= sweep - 1:
            for q in (p, p - 1, p + 1, p - width, p + width):
                stays |= restless[labels[q]]
        front[kept], due[p] = p, sweep + 2 if stays else UNLISTED
        kept += stays
    return kept
