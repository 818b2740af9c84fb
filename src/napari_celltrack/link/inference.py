"""Rounds of weighing and believing, in which the beliefs and the estimates improve each other."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from napari_celltrack.link.beliefs import propagate
from napari_celltrack.link.candidates import AHEAD, LEAN, far_pairs, merge, near_pairs
from napari_celltrack.link.estimates import Estimates
from napari_celltrack.link.history import History, youth
from napari_celltrack.link.hypotheses import RULED_OUT, Hypotheses, Values
from napari_celltrack.link.rates import YOUNG
from napari_celltrack.link.weighing import Scales, allowed, prices_of
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array
from napari_celltrack.settings.link import LinkSettings

SWEEPS, LAST_SWEEPS = 12, 60  # of belief propagation, in each round and in the last
GIVEN_UP = -2.0  # pairs that miss the bar by this much are not weighed again
TEMPERATURE = 1.3  # the clues are not quite independent, so their sum is too sure
FEWEST_ROUNDS = 3  # a cell's past and future are known only from the second
CALM, SETTLED = 0.02, 0.002  # how much the beliefs about a detection change in a round
SELDOM = 0.04  # of misses and false detections together
GATHERED = 0.2  # log-likelihood that each false division gains where newcomers join a crowd
FITTED = 6.0  # about as many numbers describe divisions, and could be fitted to coincidences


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
    draft: bool = False,
    known_youth: Array | None = None,
    tick: Callable[[], None] = lambda: None,
) -> Inference:
    """Find the probability of all that may have happened in a window.

    Parameters
    ----------
    rounds
        The most that are made. They end sooner if the beliefs settle.
    learn
        Whether the estimates are refitted after each round.
    draft
        Whether to try fewer pairs, and to leave open if the cells divide at all.
    known_youth
        For a neighbourhood, which is too small to show the cells' last divisions, or whether
        they divide at all: see `history.youth`.
    tick
        Called after each round.
    """
    means = estimates.rates.means
    lean = draft or means["miss"] + means["false"] < SELDOM
    counts = (LEAN if lean else AHEAD)[: settings.longest_gap + 1]
    pairs = allowed(window, near_pairs(window, counts), settings.longest_step)
    history, prices, roles = History.blank(window), None, np.zeros(4 * len(window))
    young = np.zeros(len(window)) if known_youth is None else known_youth
    done = 0
    while True:
        scales = Scales(window, estimates, history, young, settings)
        hypotheses, margin = scales.hypotheses(pairs, prices)
        beliefs, evidence = propagate(hypotheses, SWEEPS)
        before, roles, done = roles, _roles(hypotheses, beliefs), done + 1
        change = np.abs(roles - before).sum() / len(window)
        tick()
        if done >= rounds or (done >= FEWEST_ROUNDS and change < SETTLED):
            in_doubt = settings.divisions and known_youth is None and not draft
            if not in_doubt or _cells_divide(scales, hypotheses, beliefs, evidence):
                break
            settings, rounds = settings.model_copy(update={"divisions": False}), done + 3
        history, prices = History.of(window, hypotheses, beliefs), prices_of(hypotheses, beliefs)
        if known_youth is None and estimates.least_age:
            # Halfway, or two divisions that exclude each other would go and come back together.
            mature = 1 - youth(
                window,
                hypotheses,
                beliefs,
                estimates.least_age,
                both_ways=settings.least_age is None,
            )
            young = 1 - np.sqrt((1 - young) * mature.clip(YOUNG**2))
        if learn and (done > 1 or not lean):  # the first lean pairs hold no gap to learn from
            estimates = estimates.refit(window, history, young, hypotheses, beliefs, settings)
        if change < CALM or done > FEWEST_ROUNDS or lean or not learn:
            pairs = pairs[margin > GIVEN_UP]
        far = far_pairs(window, hypotheses, beliefs, len(counts), settings.longest_gap)
        pairs = merge(pairs, allowed(window, far, settings.longest_step))
    weights = hypotheses.weights
    hypotheses = replace(hypotheses, weights=weights.shaped(weights.flat() / TEMPERATURE))
    return Inference(hypotheses, propagate(hypotheses, LAST_SWEEPS).values, estimates, young)


def _roles(hypotheses: Hypotheses, beliefs: Values) -> Array:
    divides = hypotheses.total(hypotheses.mother, beliefs.division)
    return np.concatenate([beliefs.false, beliefs.start, beliefs.end, divides])


def _cells_divide(scales: Scales, hypotheses: Hypotheses, beliefs: Values, evidence: float) -> bool:
    """Whether the window is clearly less likely if no cell divides, and as many more enter.

    In a crowd, some cell always turns up beside another. EM alone takes that for a few divisions.
    """
    w, later = hypotheses.weights, scales.window.elapsed > 0
    divisions, entries = beliefs.division.sum(), beliefs.start @ later
    if (beliefs.division > 0.99).sum() > 20:
        return True
    weights = replace(
        w,
        start=w.start + np.log1p(divisions / (entries + 1)) * later,
        link=w.link - np.log1p(-scales.divide)[hypotheses.source],
        division=w.division + RULED_OUT / 2,  # but for those that the user has pinned
    )
    without = propagate(replace(hypotheses, weights=weights), SWEEPS).evidence - divisions
    return bool(evidence - without > FITTED * np.log1p(divisions / FITTED) + GATHERED * divisions)
