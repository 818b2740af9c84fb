"""The tracks that options leave, and those that detections may start (section IV-C)."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.motion.kalman import Belief, Innovation, mix, update
from napari_celltrack.track.glmb.detections import Detections
from napari_celltrack.track.glmb.model import Model
from napari_celltrack.track.glmb.options import (
    DIES,
    DIVIDES,
    LIVES,
    Options,
    predicted,
)
from napari_celltrack.track.glmb.tracks import HINDSIGHT, last_detections, new_tracks, place

# A cell's detection probability may change, so its distribution is never surer than this many
# frames make it. A new cell starts from the population's, as sure as half of them.
MEMORY = 30.0


def newcomers(found: Detections, model: Model, first_label: int) -> Array:
    """The adaptive births: a possible cell for each detection, should no track take it."""
    n, ndim = found.positions.shape
    tracks = new_tracks(n, ndim)
    place(tracks, np.arange(n), found.positions, np.full(n, model.measurement), model.speed)
    tracks["label"] = first_label + np.arange(n)
    tracks["existence"], tracks["entered"] = found.existence, found.entered
    tracks["mitotic"], tracks["look"] = found.mitotic, found.looks
    tracks["history"][:, -1] = tracks["events"][:, 1] = found.numbers
    tracks["beta"] = np.array([model.detection, 1 - model.detection]) * MEMORY / 2
    return tracks


def offspring(
    tracks: Array, options: Options, found: Detections, model: Model, *, joint: bool
) -> tuple[Array, Array]:
    """The rows that follow from `options`, and for each option its two rows (-1 for none).

    Second daughters still have their mothers' labels.
    """
    mothers, divides = tracks[options.tracks], options.fates == DIVIDES
    # What was never more than one detection, or is beyond revising, is forgotten.
    remembered = (mothers["existence"] == 1) & (mothers["unseen"] < HINDSIGHT - 1)
    firsts, seconds = np.flatnonzero((options.fates != DIES) | remembered), np.flatnonzero(divides)
    rows = np.full((len(mothers), 2), -1)
    rows[firsts, 0] = np.arange(len(firsts))
    rows[seconds, 1] = len(firsts) + np.arange(len(seconds))

    source = np.r_[firsts, seconds]
    children = mothers[source]
    children["alive"], children["existence"] = options.fates[source] != DIES, 1
    _part(children, rows[divides])
    _record(children, np.r_[options.first[firsts], options.second[seconds]], found, model)

    lives = options.fates == LIVES
    belief = moved(mothers[lives], options.first[lives], found, model)[0]
    one = mix(belief, np.full((2, 2), 0.5))  # the two ways of moving, as one Gaussian again
    children["mean"][rows[lives, 0]] = np.moveaxis(one.means[0], -1, 0)
    children["covariance"][rows[lives, 0]] = np.moveaxis(one.covariances[0], -1, 0)
    positions, variances = _daughters(mothers[divides], options.take(divides), found, model, joint)
    place(children, rows[divides].T, positions, variances, model.speed)
    return children, rows


def moved(
    tracks: Array, taken: Array, found: Detections, model: Model
) -> tuple[Belief, Innovation]:
    """Tracks that live on, and take these detections (-1 for none)."""
    positions = np.r_[found.positions, np.full((1, found.positions.shape[1]), np.nan)]
    return update(predicted(tracks, model), positions[taken].T, model.measurement)


def _part(children: Array, sisters: Array) -> None:
    """Note a division. The first daughter answers for her mother's past."""
    first, second = sisters.T
    mother = last_detections(children[first])
    children["events"][first] = np.c_[children["events"][first, 1], -2 - 2 * mother]
    children["events"][second] = np.c_[np.full_like(mother, -1), -3 - 2 * mother]
    children["history"][second], children["anchor"][second] = -1, mother
    children["entered"][second] = 0


def _record(children: Array, taken: Array, found: Detections, model: Model) -> None:
    """Note the detection that each child took, or that it took none."""
    seen, numbers = taken >= 0, np.append(found.numbers, -1)[taken]
    children["anchor"] = np.maximum(children["anchor"], children["history"][:, 0])
    children["history"] = np.c_[children["history"][:, 1:], numbers]
    children["events"][seen] = np.c_[children["events"][seen, 1], numbers[seen]]
    children["unseen"] = np.where(seen, 0, children["unseen"] + 1)
    children["age"] += 1
    children["mitotic"] = np.append(found.mitotic, model.mitotic)[taken]
    children["look"] = np.append(found.looks, -1)[taken]
    if len(found):
        beta = children["beta"] + np.c_[seen, ~seen]
        children["beta"] = beta * np.minimum(MEMORY / beta.sum(axis=1, keepdims=True), 1)


def _daughters(
    mothers: Array, options: Options, found: Detections, model: Model, joint: bool
) -> tuple[Array, Array]:
    division, noise = model.division, model.measurement
    centres, unsure = mothers["mean"][:, 0], mothers["covariance"][:, 0, 0]
    positions, variances = division.unseen(unsure, centres.shape[1])
    taken = np.array([options.first, options.second])
    for sister in (0, 1):
        i = np.flatnonzero(taken[sister] >= 0)
        offsets = found.positions[taken[sister, i]] - centres[i]
        alone = division.given_one(offsets, unsure[i], noise)
        positions[sister, i], variances[sister, i] = alone.positions[0], alone.variances[0]
        if joint and sister == 0:
            positions[1, i], variances[1, i] = alone.positions[1], alone.variances[1]
    if joint:
        i = np.flatnonzero(options.second >= 0)
        offsets = found.positions[taken[:, i]] - centres[i]
        positions[:, i], variances[:, i] = division.given_both(offsets, unsure[i], noise)
    return centres + positions, variances
