"""What each track may do in the next frame, and how well that explains the detections (eq. 44)."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from napari_celltrack.model.arrays import Array
from napari_celltrack.motion.imm import kick_covariances
from napari_celltrack.motion.kalman import Belief, advance
from napari_celltrack.motion.models import transitions
from napari_celltrack.track.glmb.detections import Detections
from napari_celltrack.track.glmb.model import MOTIONS, Model
from napari_celltrack.track.glmb.tracks import HINDSIGHT, belief_of, detection_chances

DIES, LIVES, DIVIDES = range(3)  # also the number of cells that each leaves
CANDIDATES = 7  # detections that each track is tried with
GATE = 5.5  # standard deviations


class Options(NamedTuple):
    """A row for each option, in order of `tracks`.

    Attributes
    ----------
    fates
        `DIES`, `LIVES` or `DIVIDES`.
    first, second
        The detections that it takes, or -1. Sisters are one option in either order.
    log_weights
        The paper's λ.
    log_fits
        The part of that which is the density of the detections' positions.
    """

    tracks: Array
    fates: Array
    first: Array
    second: Array
    log_weights: Array
    log_fits: Array

    def take(self, which: Array) -> "Options":
        return Options(*(column[which] for column in self))


def predicted(tracks: Array, model: Model) -> Belief:
    """The tracks one frame on, if they live: a Gaussian for each way of moving."""
    belief = belief_of(tracks, model.motion_weights)
    process = kick_covariances(MOTIONS, model.process)
    return advance(belief, transitions(MOTIONS, belief.means), process)


def fate_chances(tracks: Array, model: Model) -> Array:
    """``(tracks, 3)``: the probabilities of dying, living and dividing (eq. 48)."""
    chances = np.c_[1 - tracks["mitotic"], tracks["mitotic"]] @ model.offspring
    may_live = tracks["alive"] & (tracks["unseen"] < HINDSIGHT - 1)
    chances *= (tracks["existence"] * may_live)[:, None]
    chances[:, DIES] = 1 - chances[:, LIVES:].sum(axis=1)
    return chances


def list_options(tracks: Array, found: Detections, model: Model, *, joint: bool) -> Options:
    """Every option within reach. With `joint`, sisters are weighed together and not one by one."""
    chances = fate_chances(tracks, model)
    going = np.flatnonzero(chances[:, LIVES] > 0)
    blocks = [_block(np.arange(len(tracks)), DIES), _block(going, LIVES), _block(going, DIVIDES)]
    if len(found) and len(going):
        blocks += _detected(tracks[going], going, found.positions, model, joint)
    options = Options(*map(np.concatenate, zip(*blocks, strict=True)))

    # A frame without any detection is a failure of the frame, and says nothing of the cells.
    detection = detection_chances(tracks)[options.tracks]
    hits = (options.first >= 0).astype(int) + (options.second >= 0)
    seen = detection**hits * (1 - detection * bool(len(found))) ** (options.fates - hits)
    orders = 1 + ((options.fates == DIVIDES) & (hits > 0))
    log_odds = np.append(found.log_odds, 0)
    log_weights = np.log(chances[options.tracks, options.fates] * seen * orders) + options.log_fits
    log_weights += log_odds[options.first] + log_odds[options.second]
    return options._replace(log_weights=log_weights).take(np.argsort(options.tracks, kind="stable"))


def _detected(
    tracks: Array, rows: Array, positions: Array, model: Model, joint: bool
) -> list[Options]:
    belief, noise, division = predicted(tracks, model), model.measurement, model.division
    ranks = range(1, min(CANDIDATES, len(positions)) + 1)
    nearest = KDTree(positions).query(belief.mean()[0].T, ranks)[1]

    variances = belief.covariances[:, 0, 0, :, None] + noise
    residuals = positions[nearest] - belief.means[:, 0].swapaxes(1, 2)[:, :, None]
    distances = (residuals**2).sum(axis=-1) / variances
    fits = -(distances + positions.shape[1] * np.log(2 * np.pi * variances)) / 2
    fits = np.logaddexp.reduce(fits + np.log(model.motion_weights)[:, None, None])
    i, k = np.nonzero(distances.min(axis=0) < GATE**2)
    lives = _block(rows[i], LIVES, nearest[i, k], -1, fits[i, k])

    offsets, unsure = positions[nearest] - tracks["mean"][:, :1], tracks["covariance"][:, 0, 0]
    spread = np.sqrt(unsure + division.together + division.apart + noise)
    near = np.abs(np.linalg.norm(offsets, axis=-1) - division.distance) < GATE * spread[:, None]
    i, k = np.nonzero(near)
    fits[i, k] = division.log_one(offsets[i, k], unsure[i], noise)
    one = _block(rows[i], DIVIDES, nearest[i, k], -1, fits[i, k])

    i, a, b = np.nonzero(np.triu(near[:, :, None] & near[:, None], 1))
    if joint:
        pair = division.log_both(np.array([offsets[i, a], offsets[i, b]]), unsure[i], noise)
    else:
        pair = fits[i, a] + fits[i, b]
    return [lives, one, _block(rows[i], DIVIDES, nearest[i, a], nearest[i, b], pair)]


def _block(
    tracks: Array,
    fate: int,
    first: Array | int = -1,
    second: Array | int = -1,
    fits: Array | float = 0.0,
) -> Options:
    return Options(*np.broadcast_arrays(tracks, fate, first, second, 0.0, fits))
