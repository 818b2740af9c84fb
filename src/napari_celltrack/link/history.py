"""What each detection's likely past and future say about it.

A link is judged in the light of how the cell moved before and after it. Those links are not
settled either, so each counts by its probability.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from napari_celltrack.link.detections import LASTING
from napari_celltrack.link.hypotheses import Hypotheses, Values, best_of, pick
from napari_celltrack.link.statistics import squares
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array

MEMORY = 0.7  # of the running means: about the last three steps
SAME_EVENT = 3  # divisions on one line within this many frames are two readings of one


@dataclass(frozen=True)
class Side:
    """Running means over the links on one side of each detection, which are 0 without any.

    Attributes
    ----------
    step, velocity
        The nearest step alone, and the running mean of steps.
    known
        From 0 where there is no link to 1 on a long track.
    pace
        Log length of the steps, relative to the movie's typical one.
    change
        Of the lasting looks, per link.
    """

    step: Array
    velocity: Array
    known: Array
    pace: Array
    change: Array


@dataclass(frozen=True)
class History:
    past: Side
    future: Side

    @classmethod
    def blank(cls, window: Window) -> "History":
        still, none = np.zeros_like(window.position), np.zeros(len(window))
        side = Side(still, still, none, none, np.zeros_like(window.looks[:, LASTING]))
        return cls(side, side)

    @classmethod
    def of(cls, window: Window, hypotheses: Hypotheses, beliefs: Values) -> "History":
        likely = beliefs.link > 1e-3
        source, target = hypotheses.source[likely], hypotheses.target[likely]
        time = window.time[target] - window.time[source]
        step = (window.position[target] - window.position[source]) / time[:, None]
        pace = 0.5 * np.log(squares(step) * time / window.layout.step**2 / 2 + 0.1)
        change = np.nan_to_num(window.looks[target, LASTING] - window.looks[source, LASTING])
        values = np.column_stack([step, step, np.ones(len(step)), pace, change])
        ndim = window.layout.ndim
        memory = np.where(np.arange(values.shape[1]) < ndim, 0, MEMORY)
        real = np.maximum(1 - beliefs.false, 1e-3)

        def side(near: Array, far: Array, order: Array) -> Side:
            share = np.minimum(beliefs.link[likely] / real[near], 1)
            means = _carry(near, far, order, share, values, memory, len(window))
            step, velocity, rest = np.split(means, [ndim, 2 * ndim], axis=1)
            return Side(step.copy(), velocity.copy(), rest[:, 0], rest[:, 1], rest[:, 2:])

        order = np.arange(len(source))
        return cls(side(target, source, order), side(source, target, order[::-1].copy()))


def youth(window: Window, hypotheses: Hypotheses, beliefs: Values, least_age: float) -> Array:
    """The probability that a division of each cell would come too soon after or before another."""
    h, n = hypotheses, len(window)
    real = np.maximum(1 - beliefs.false, 1e-3)
    follows = h.follows(beliefs)
    born = h.total(h.target, h.births(beliefs)) / real
    divides = h.total(h.mother, beliefs.division) / real
    clear = np.ones(n)
    for near, far, event in ((h.target, h.source, born), (h.source, h.target, divides)):
        best = best_of(near, follows, n)
        hold = np.minimum(h.total(near, follows) / real, 1)
        clear *= _undisturbed(pick(far, best, -1), hold, event.clip(0, 1), window.time, least_age)
    return 1 - clear


@njit(cache=True, nogil=True)
def _carry(
    near: Array, far: Array, order: Array, share: Array, values: Array, memory: Array, n: int
) -> Array:
    means = np.zeros((n, len(memory)))
    for pair in order:
        for k in range(len(memory)):
            mean = (1 - memory[k]) * values[pair, k] + memory[k] * means[far[pair], k]
            means[near[pair], k] += share[pair] * mean
    return means


@njit(cache=True, nogil=True)
def _undisturbed(onward: Array, hold: Array, event: Array, time: Array, within: float) -> Array:
    """The probability of meeting no event on the way from each cell along its likeliest line."""
    clear = np.ones(len(onward))
    for cell in range(len(onward)):
        at, reached = cell, 1.0
        while at >= 0 and abs(time[at] - time[cell]) < within:
            if abs(time[at] - time[cell]) >= SAME_EVENT:
                clear[cell] -= reached * event[at]
                reached *= 1 - event[at]
            reached *= hold[at]
            at = onward[at]
    return clear
