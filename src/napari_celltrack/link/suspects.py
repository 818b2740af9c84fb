"""The doubt that the likelihoods miss: a clump that comes apart looks just like a division.

The linker must still explain the newcomer, so it is sure of a division for want of a rival. Two
signs tell on it: another division close by on the same line, and a mother who never rounded up.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from napari_celltrack.link.detections import FREE, Look
from napari_celltrack.link.hypotheses import Values
from napari_celltrack.link.inference import Inference
from napari_celltrack.link.window import Window
from napari_celltrack.model.arrays import Array

HASTY, PLAIN = 0.6, 0.8  # the share of false ones among the divisions with each sign
LAST_FRAMES = 6  # of a mother, in which she should have looked mitotic
NEVER = logit(0.03)  # a look below which she has not


def doubt_divisions(
    window: Window, inference: Inference, beliefs: Values, previous: Array
) -> Values:
    """Beliefs in which, for a suspect division, either daughter may be a newcomer instead."""
    h, weights = inference.hypotheses, inference.estimates.rates.weights["divide"]
    look, cell = np.full(len(h.mother), np.nan), h.mother
    for _ in range(LAST_FRAMES):
        look = np.fmax(look, window.detections.looks[cell, Look.MITOTIC])
        cell = np.where(previous[cell] >= 0, previous[cell], cell)
    # Some cells divide without a change in looks. Then the movie has given those no weight.
    telling = np.clip(weights["mitotic"] + weights["mitotic before"], 0, 1)
    trust = (1 - HASTY * inference.youth[h.mother]) * (1 - PLAIN * telling * (look < NEVER))
    unpinned = (window.detections.previous[h.daughters] == FREE).all(axis=1)
    lost = beliefs.division * (1 - trust) * unpinned
    halves = h.births(replace(beliefs, division=lost / 2))
    return replace(
        beliefs,
        start=beliefs.start + h.total(h.target, halves),
        link=beliefs.link + halves,
        division=beliefs.division - lost,
    )
