"""The distributions that the filter reports for each frame (eqs. 13 and 17, figs. 9 to 11)."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.track.glmb.detections import Detections
from napari_celltrack.track.glmb.evidence import false_chances
from napari_celltrack.track.glmb.hypotheses import Hypotheses, starts
from napari_celltrack.track.glmb.model import Model
from napari_celltrack.track.glmb.options import DIVIDES, Options
from napari_celltrack.track.glmb.tracks import counted, detection_chances
from napari_celltrack.track.tracker import Distribution

DETECTION_BINS = 20
NEGLIGIBLE = 1e-9
REACH = 7  # standard deviations, beyond which a count is taken to be impossible


def figures_of_step(
    options: Options, posterior: Hypotheses, found: Detections
) -> dict[str, Distribution]:
    """The numbers of divisions since the last frame, and of false detections in this one."""
    false = false_chances(options, posterior.marginals(len(options.tracks)), found)
    return {
        "divisions": count_distribution(posterior, options.fates == DIVIDES, np.empty(0)),
        "clutter": count_distribution(Hypotheses.none(), np.empty(0), false),
    }


def figures_of_cells(
    tracks: Array, hypotheses: Hypotheses, model: Model
) -> dict[str, Distribution]:
    """The number of cells, detected or not, and how the detection probability varies among them."""
    present = hypotheses.marginals(len(tracks)) * tracks["alive"] * tracks["existence"]
    # Where there is no cell, the model's value stands alone.
    weights = np.append(present, NEGLIGIBLE)
    chances = np.append(detection_chances(tracks), model.detection)
    bins = (chances * DETECTION_BINS).astype(int)
    totals, sums = np.bincount(bins, weights), np.bincount(bins, weights * chances)
    used = totals > 0
    return {
        "cells": count_distribution(hypotheses, counted(tracks), present[tracks["existence"] < 1]),
        "detection": Distribution(sums[used] / totals[used], totals[used] / totals.sum()),
    }


def count_distribution(hypotheses: Hypotheses, counts: Array, maybes: Array) -> Distribution:
    """Of a count to which each row adds `counts`, and each of `maybes` 1 with that probability.

    Groups are independent, so their distributions are convolved: all at once, as a product of
    Fourier transforms, on a circle that is long enough for every likely value.
    """
    sizes, bounds = hypotheses.sums(counts).astype(np.int64), starts(hypotheses.groups)
    least = np.minimum.reduceat(sizes, bounds[:-1])
    above = sizes - least[hypotheses.groups]
    table = np.zeros((len(least) + len(maybes), max(above.max(initial=0), 1) + 1))
    np.add.at(table, (hypotheses.groups, above), hypotheses.weights)
    table[len(least) :, :2] = np.c_[1 - maybes, maybes]
    table = table[table[:, 0] < 1 - NEGLIGIBLE]

    values = np.arange(table.shape[1])
    means = table @ values
    spread = np.sqrt(max((table @ values**2 - means**2).sum(), 0))
    reach = int(REACH * (spread + 1)) + len(values)
    values = max(int(means.sum()) - reach, 0) + np.arange(2 * reach)
    circle = np.fft.irfft(np.fft.rfft(table, len(values)).prod(axis=0), len(values))
    probabilities = circle[values % len(values)]
    likely = probabilities > NEGLIGIBLE
    return Distribution(
        least.sum() + values[likely], probabilities[likely] / probabilities[likely].sum()
    )
