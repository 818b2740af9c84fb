"""What each detection's likely past and future say about it.

A link is judged in the light of how the cell moved before and after it. Those links are not
settled either, so each counts by its probability.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from napari_celltrack.link.detections import LASTING, Look
from napari_celltrack.link.hypotheses import Hypotheses, Values, best_of, pick
from napari_celltrack.link.statistics import squares
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array

MEMORY = 0.7  # of the running means: about the last three steps
UNREST = 0.1  # a usual change in the looks
SAME_EVENT = 3  # divisions on one line within fewer frames may be two readings of one


@dataclass(frozen=True)
class Side:
    """Running means over the links on one side of each detection, which are 0 without any.

    Attributes
    ----------
    step, velocity
        The nearest step alone, and the running mean of steps.
    division, thrust
        How recent (or imminent) a division is, from 0 to 1, and its step, faded alike.
    known
        From 0 where there is no link to 1 on a long track.
    pace
        Log length of the steps, relative to the movie's typical one.
    mitotic
        How mitotic the cell looked at the start of each step. It rounds up well before it divides.
    unrest, change
        The same for the change in the lasting looks, and that change itself.
    """

    step: Array
    velocity: Array
    thrust: Array
    division: Array
    known: Array
    pace: Array
    mitotic: Array
    unrest: Array
    change: Array


@dataclass(frozen=True)
class History:
    past: Side
    future: Side

    @classmethod
    def blank(cls, window: Window) -> "History":
        still, none = np.zeros_like(window.position), np.zeros(len(window))
        side = Side(
            still,
            still,
            still,
            none,
            none,
            none,
            none,
            none,
            np.zeros_like(window.looks[:, LASTING]),
        )
        return cls(side, side)

    @classmethod
    def of(cls, window: Window, hypotheses: Hypotheses, beliefs: Values) -> "History":
        births, ndim = hypotheses.births(beliefs), window.layout.ndim
        likely = beliefs.link + births > 1e-3
        source, target = hypotheses.source[likely], hypotheses.target[likely]
        time = window.time[target] - window.time[source]
        step = (window.position[target] - window.position[source]) / time[:, None]
        pace = 0.5 * np.log(squares(step) * time / window.layout.step**2 / ndim + 0.1)
        change = np.nan_to_num(window.looks[target, LASTING] - window.looks[source, LASTING])
        unrest = np.log(np.sqrt(squares(change)) / UNREST + 0.2) * change.any()
        ones, mitotic = np.ones(len(step)), np.nan_to_num(window.looks[source, Look.MITOTIC])
        link, birth = beliefs.link[likely, None], births[likely, None]
        values = np.column_stack(
            [
                link * np.column_stack([step, (1 - MEMORY) * step]),
                birth * np.column_stack([step, ones]),
                link * np.column_stack([ones, pace, mitotic, unrest, change]) * (1 - MEMORY),
            ]
        )
        memory = np.where(np.arange(values.shape[1]) < ndim, 0, MEMORY)
        real = np.maximum(1 - beliefs.false, 1e-3)

        def side(near: Array, far: Array, order: Array) -> Side:
            # Each counts given that its near end is a cell, but never more than once.
            given = np.maximum(real, np.bincount(near, (link + birth)[:, 0], len(real)))[near, None]
            means = _carry(near, far, order, values / given, link / given * memory, len(real))
            *vectors, rest = np.split(means, ndim * np.arange(1, 4), axis=1)
            step, velocity, thrust = (vector.copy() for vector in vectors)
            division, known, pace, mitotic, unrest = rest[:, :5].T
            return Side(step, velocity, thrust, division, known, pace, mitotic, unrest, rest[:, 5:])

        order = np.arange(len(source))
        return cls(side(target, source, order), side(source, target, order[::-1].copy()))


def youth(
    window: Window, hypotheses: Hypotheses, beliefs: Values, least_age: float, *, both_ways: bool
) -> Array:
    """The probability that a division of each cell would come too soon after another.

    With `both_ways`, too soon before another as well, as either of the two may be the false one.
    """
    h, n = hypotheses, len(window)
    real = np.maximum(1 - beliefs.false, 1e-3)
    follows = h.follows(beliefs)
    born = h.total(h.target, h.births(beliefs)) / real
    divides = h.total(h.mother, beliefs.division) / real
    clear = np.ones(n)
    ways = [(h.target, h.source, born, 0), (h.source, h.target, divides, 1)]
    for near, far, event, skip in ways[: 1 + both_ways]:
        onward = pick(far, best_of(near, follows, n), -1)
        hold = np.minimum(h.total(near, follows) / real, 1)
        clear *= _undisturbed(onward, hold, event.clip(0, 1), window.time, least_age, skip)
    return 1 - clear


@njit(cache=True, nogil=True)
def _carry(near: Array, far: Array, order: Array, values: Array, memory: Array, n: int) -> Array:
    """For each detection, the sum of its pairs' values and of what their far ends remember."""
    sums = np.zeros((n, values.shape[1]))
    for pair in order:
        for k in range(values.shape[1]):
            sums[near[pair], k] += values[pair, k] + memory[pair, k] * sums[far[pair], k]
    return sums


@njit(cache=True, nogil=True)
def _undisturbed(
    onward: Array, hold: Array, event: Array, time: Array, within: float, skip: int
) -> Array:
    """The probability of meeting no event on the way from each cell along its likeliest line."""
    clear = np.ones(len(onward))
    for cell in range(len(onward)):
        at, reached = (onward[cell], hold[cell]) if skip else (cell, 1.0)
        while at >= 0 and abs(time[at] - time[cell]) < within:
            # Of two readings of one division, neither is nearly certain.
            p = event[at] if abs(time[at] - time[cell]) >= SAME_EVENT else max(5 * event[at] - 4, 0)
            clear[cell] -= reached * p
            reached *= (1 - p) * hold[at]
            at = onward[at]
    return clear
