"""What one frame's posterior says of the model's parameters."""

import numpy as np

from napari_celltrack.model.arrays import Array
from napari_celltrack.track.glmb.detections import Detections
from napari_celltrack.track.glmb.model import LOOKS, Learner, Model
from napari_celltrack.track.glmb.offspring import moved
from napari_celltrack.track.glmb.options import DIES, LIVES, Options, fate_chances

# Whether a cell came or went is judged so many frames later, when it has become plain.
SETTLED = 8


def learn_from_options(
    learner: Learner, model: Model, tracks: Array, options: Options, p: Array, found: Detections
) -> None:
    """Take in the options of `tracks`, which turned out to have the probabilities `p`."""
    mothers = tracks[options.tracks]
    clutter = false_chances(options, p, found)
    learner.add("clutter", clutter.sum(), 1)
    hits = (options.first >= 0).astype(int) + (options.second >= 0)
    known = p * (mothers["existence"] == 1)
    learner.add("detection", known @ hits, known @ options.fates)

    stepped = (options.fates == LIVES) & (hits == 1)
    belief, innovation = moved(mothers[stepped], options.first[stepped], found, model)
    shares = belief.weights * p[stepped]
    surprise = (innovation.residual**2).mean(axis=1) * innovation.precision
    learner.add("motion_weights", shares.sum(axis=1), shares.sum())
    learner.add("process", model.process * (shares * surprise).sum(axis=1), shares.sum(axis=1))

    both = hits == 2
    offsets = (
        found.positions[[options.first[both], options.second[both]]] - mothers["mean"][both, 0]
    )
    told = model.division.evidence(offsets, mothers["covariance"][both, 0, 0], model.measurement)
    learner.add("division", told @ p[both], p[both].sum())

    # Dying tells nothing of the mode, and for a lone detection it mostly means "never a cell".
    on = options.fates != DIES
    mothers, fates, p = mothers[on], options.fates[on], p[on]
    chances = fate_chances(mothers, model)[np.arange(len(fates)), fates]
    mitotic = p * mothers["existence"] * mothers["mitotic"] * model.offspring[1, fates] / chances
    learner.add("mitotic", mitotic.sum(), p.sum())
    looks = np.array(
        [
            _by_look(mothers["look"], p - mitotic),
            _by_look(mothers["look"], mitotic),
            _by_look(found.looks, clutter),
        ]
    )
    learner.add("looks", looks, looks.sum(axis=1, keepdims=True))


def false_chances(options: Options, p: Array, found: Detections) -> Array:
    """The probability that each detection is clutter."""
    claims = np.r_[options.first, options.second] + 1
    taken = np.bincount(claims, np.tile(p, 2), len(found) + 1)[1:]
    return (1 - taken).clip(0) * (1 - found.existence)


def learn_from_tracks(learner: Learner, tracks: Array, p: Array) -> None:
    """Count the cells that came and went `SETTLED` frames ago."""
    learner.add("births", (p * tracks["alive"] * (tracks["age"] == SETTLED)) @ tracks["entered"], 1)
    gone = ~tracks["alive"] & (tracks["unseen"] == SETTLED)
    learner.add("death", p @ gone, p @ (tracks["alive"] * tracks["existence"]))


def _by_look(looks: Array, weights: Array) -> Array:
    return np.bincount(looks[looks >= 0], weights[looks >= 0], LOOKS)
