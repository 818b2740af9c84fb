"""Rounds of weighing and believing, in which the beliefs and the estimates improve each other."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from napari_celltrack.link.beliefs import propagate
from napari_celltrack.link.candidates import far_pairs, merge, near_pairs
from napari_celltrack.link.estimates import Estimates
from napari_celltrack.link.history import History, youth
from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.link.weighing import Scales, allowed, prices_of
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array
from napari_celltrack.settings.link import LinkSettings

SWEEPS, LAST_SWEEPS = 12, 60  # of belief propagation, in each round and in the last
GIVEN_UP = -5.0  # pairs that miss the bar by this much are not weighed again
TEMPERATURE = 1.3
WARM_UP = 3  # rounds before the estimates are good enough to give up on a pair


@dataclass(frozen=True)
class Inference:
    hypotheses: Hypotheses
    beliefs: Values
    estimates: Estimates
    youth: Array


def infer(
    window: Window,
    estimates: Estimates,
    settings: LinkSettings,
    rounds: int,
    *,
    learn: bool,
    known_youth: Array | None = None,
    tick: Callable[[], None] = lambda: None,
) -> Inference:
    """Find the probability of all that may have happened in a window.

    Parameters
    ----------
    learn
        Whether the estimates are refitted after each round.
    known_youth
        For a window that is too short to show the cells' last divisions: see `history.youth`.
    tick
        Called after each round.
    """
    pairs = allowed(window, near_pairs(window, settings.longest_gap), settings.longest_step)
    history, prices = History.blank(window), None
    young = np.zeros(len(window)) if known_youth is None else known_youth
    for done in range(1, rounds + 1):
        scales = Scales(window, estimates, history, young, settings)
        hypotheses, margin = scales.hypotheses(pairs, prices)
        tick()
        if done == rounds:
            break
        beliefs = propagate(hypotheses, SWEEPS)
        history, prices = History.of(window, hypotheses, beliefs), prices_of(hypotheses, beliefs)
        if known_youth is None and estimates.least_age:
            # Halfway, or two divisions that exclude each other would go and come back together.
            young = (young + youth(window, hypotheses, beliefs, estimates.least_age)) / 2
        if learn:
            estimates = estimates.refit(window, history, young, hypotheses, beliefs, settings)
        if done >= WARM_UP or not learn:
            pairs = pairs[margin > GIVEN_UP]
        far = far_pairs(window, hypotheses, beliefs, settings.longest_gap)
        pairs = merge(pairs, allowed(window, far, settings.longest_step))
    weights = hypotheses.weights
    hypotheses = replace(hypotheses, weights=weights.shaped(weights.flat() / TEMPERATURE))
    return Inference(hypotheses, propagate(hypotheses, LAST_SWEEPS), estimates, young)
