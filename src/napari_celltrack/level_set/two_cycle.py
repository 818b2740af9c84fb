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

# A pixel is examined only while something happens near it.
ASLEEP, LISTED, STIRRED, OUTSIDE = 0, 1, 2, 3


@njit(cache=True, nogil=True)
def two_cycle(
    labels: Array,
    status: Array,
    width: int,
    region: Array,
    edgeness: Array,
    ellipses: Array,
    motion_weight: float,
    rounds: int,
) -> None:
    """Evolve `labels` in place. `contours.evolve` prepares the arguments.

    `status` is `OUTSIDE` in the margin and `ASLEEP` elsewhere. Row n of `ellipses` belongs to
    label n: its centre (y, x) and the inverse of its shape matrix (yy, yx, xx).
    """
    phi, moments = _begin(labels, width, len(ellipses))
    front, chosen = np.empty(len(labels), np.intp), np.empty((len(labels), 2), np.intp)
    n = 0
    for p in range(len(labels)):
        if abs(phi[p]) == 1 and status[p] == ASLEEP:
            front[n], status[p] = p, LISTED
            n += 1

    predicted = ellipses[:, :2].copy()
    for _ in range(rounds):
        before = moments.copy()
        for sweep in range(2 * (UPDATES + 1)):
            side = 1 - 2 * (sweep % 2)  # L_out, then L_in
            # All decide before any switches, or a contour would race along the list.
            n_chosen = 0
            for p in front[:n]:
                if phi[p] != side:
                    continue
                label = labels[p] if side < 0 else _only_neighbour(labels, p, width)
                if label == 0:
                    n = _stir(status, front, n, p, width)  # rivals may yet push each other
                    continue
                if sweep < 2 * UPDATES:
                    speed = region[p] + _edge_speed(edgeness, phi, p, width)
                    if motion_weight > 0:
                        speed = _with_motion(
                            speed, region[p], labels, p, width, ellipses, label, motion_weight
                        )
                else:
                    speed = -_smoothed(phi, p, width)
                if speed * side > 0:
                    chosen[n_chosen, 0], chosen[n_chosen, 1] = p, label
                    n_chosen += 1
            for k in range(n_chosen):
                p, label = chosen[k, 0], chosen[k, 1]
                if side < 0 or _only_neighbour(labels, p, width) == label:
                    labels[p] = label if side > 0 else 0
                    _count(moments, label, p, width, side)
                    for q in (p, p - 1, p + 1, p - width, p + width):
                        phi[q] = _level(labels, q, width)
                    n = _stir(status, front, n, p, width)
        if _follow(ellipses, predicted, moments, before) == 0:
            break
        n = _rest(status, front, n)


@njit(cache=True, nogil=True)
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


@njit(cache=True, nogil=True)
def _level(labels: Array, p: int, width: int) -> int:
    """Eq. 16."""
    around = (labels[p - 1] > 0) + (labels[p + 1] > 0)
    around += (labels[p - width] > 0) + (labels[p + width] > 0)
    if labels[p]:
        return -3 if around == 4 else -1
    return 1 if around else 3


@njit(cache=True, nogil=True)
def _only_neighbour(labels: Array, p: int, width: int) -> int:
    """The topology rule: the one cell that may take this pixel, or 0 if two would meet there."""
    label = 0
    for row in (p - width, p, p + width):
        for q in (row - 1, row, row + 1):
            if labels[q] and labels[q] != label:
                if label:
                    return 0
                label = labels[q]
    return label


@njit(cache=True, nogil=True)
def _edge_speed(edgeness: Array, phi: Array, p: int, width: int) -> float:
    """Eq. 19: outward where the edgeness falls outward. It comes already weighted."""
    along_x = (edgeness[p + 1] - edgeness[p - 1]) * (phi[p + 1] - phi[p - 1])
    along_y = (edgeness[p + width] - edgeness[p - width]) * (phi[p + width] - phi[p - width])
    return -(along_x + along_y)


@njit(cache=True, nogil=True)
def _with_motion(
    speed: float,
    region: float,
    labels: Array,
    p: int,
    width: int,
    ellipses: Array,
    label: int,
    weight: float,
) -> float:
    """Add eq. 20. Across a gap, a cell competes with its rival as well as with the background."""
    y, x = divmod(p, width)
    own = distance(ellipses, label, y, x)
    lead = region + weight * (EDGE - own) / 2
    for row in (p - 2 * width, p, p + 2 * width):
        for q in (row - 2, row, row + 2):
            if labels[q] and labels[q] != label:
                lead = min(lead, weight * (distance(ellipses, labels[q], y, x) - own) / 2)
    return speed - region + lead


@njit(cache=True, nogil=True)
def distance(ellipses: Array, label: int, y: int, x: int) -> float:
    """The squared Mahalanobis distance of a pixel from a cell's centre."""
    dy, dx = y - ellipses[label, 0], x - ellipses[label, 1]
    return (
        dy * (dy * ellipses[label, 2] + 2 * dx * ellipses[label, 3]) + dx * dx * ellipses[label, 4]
    )


@njit(cache=True, nogil=True)
def _smoothed(phi: Array, p: int, width: int) -> float:
    """Phi under the Gaussian kernel of eq. A.1, which stands in for the curvature."""
    above, below = p - width, p + width
    corners = phi[above - 1] + phi[above + 1] + phi[below - 1] + phi[below + 1]
    return (4 * phi[p] + 2 * (phi[p - 1] + phi[p + 1] + phi[above] + phi[below]) + corners) / 16


@njit(cache=True, nogil=True)
def _count(moments: Array, label: int, p: int, width: int, sign: int) -> None:
    y, x = divmod(p, width)
    moments[label, 0] += sign
    moments[label, 1] += sign * y
    moments[label, 2] += sign * x


@njit(cache=True, nogil=True)
def _follow(ellipses: Array, predicted: Array, moments: Array, before: Array) -> int:
    """Move the ellipses after their contours. Gives how many of those changed in this round."""
    changed = 0
    for label in range(1, len(moments)):
        for axis in range(2):
            changed += moments[label, 1 + axis] != before[label, 1 + axis]
            if moments[label, 0]:
                lag = moments[label, 1 + axis] / moments[label, 0] - predicted[label, axis]
                ellipses[label, axis] = predicted[label, axis] + FOLLOW * lag
    return changed


@njit(cache=True, nogil=True)
def _stir(status: Array, front: Array, n: int, p: int, width: int) -> int:
    """List a pixel and its neighbours, for this round and the next. Gives the list's length."""
    for row in (p - width, p, p + width):
        for q in (row - 1, row, row + 1):
            if status[q] == ASLEEP:
                front[n] = q
                n += 1
            status[q] = max(status[q], STIRRED)
    return n


@njit(cache=True, nogil=True)
def _rest(status: Array, front: Array, n: int) -> int:
    """Drop from the list what nothing has stirred in this round. Gives its new length."""
    kept = 0
    for p in front[:n]:
        status[p] -= 1
        if status[p] == LISTED:
            front[kept] = p
            kept += 1
    return kept
