"""Split the labels into groups that can be updated apart, so that cost grows with their number.

Distance alone would chain a dense colony into one group. But most detections within a cell's
reach plainly belong to a neighbour, so labels are tied only as far as they really compete.
"""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.special import entr

from napari_celltrack.model.arrays import Array
from napari_celltrack.track.glmb.options import DIVIDES, Options

ROUNDS = 8  # of belief propagation, which grows too sure of itself if it is left to converge
UNLIKELY = 1e-5  # an option less likely than this is dropped: the paper's threshold for components
LOOSE = 3e-4  # labels that clash less often than this are independent
# A group may be this uncertain, in nats summed over its labels, for each nat of the number of its
# hypotheses. The sum counts each doubt once for every label that shares it.
ROOM = 1.5


class Grouping(NamedTuple):
    """
    Attributes
    ----------
    parts, owners
        The group of each track, and that which alone may take each detection (-1 for none).
    options
        Those that are left.
    promise
        Their log weights, less what their detections are worth to other labels.
    """

    parts: Array
    owners: Array
    options: Options
    promise: Array


def group(
    tracks: Array, marginals: Array, options: Options, n_detections: int, n_hypotheses: float
) -> Grouping:
    """Group `tracks`, which have these probabilities, for the frame of these options.

    With infinite `n_hypotheses`, no labels that compete are ever parted.
    """
    label = np.unique(tracks["label"], return_inverse=True)[1]
    n_labels, chooser = label.max(initial=-1) + 1, label[options.tracks]
    absent = (1 - np.bincount(label, marginals, n_labels)).clip(0)
    beliefs, promise = _compete(options, chooser, marginals[options.tracks], absent)

    claims = np.r_[options.first, options.second]
    coming, wanted, claimant = _clashes(np.tile(chooser, 2), claims, np.tile(beliefs, 2), n_labels)
    past = _clashes(label.repeat(2), tracks["events"].ravel(), marginals.repeat(2), n_labels)[0]
    living = np.where(tracks["alive"][options.tracks], beliefs, 0)
    doubt = np.bincount(chooser, entr(living), n_labels) + entr(absent)
    ties = np.c_[coming, past, _families(tracks["family"], label)]
    parts = _join(ties, doubt, ROOM * np.log(n_hypotheses + 1))

    owners = np.full(n_detections, -1)
    owners[wanted] = parts[claimant]
    allowed = beliefs > UNLIKELY
    for taken in (options.first, options.second):
        allowed &= (taken < 0) | (np.append(owners, -1)[taken] == parts[chooser])
    allowed |= (options.first < 0) & (options.fates != DIVIDES)  # so there is always a way on
    return Grouping(parts[label], owners, options.take(allowed), promise[allowed])


def _compete(options: Options, chooser: Array, prior: Array, absent: Array) -> tuple[Array, Array]:
    """Each option's approximate probability, and its promise (Williams and Lau 2014)."""
    claims = np.r_[options.first, options.second]
    option, n_labels = np.tile(np.arange(len(chooser)), 2)[claims >= 0], len(absent)
    edges, edge = np.unique(claims[claims >= 0] * n_labels + chooser[option], return_inverse=True)
    detection, label = np.divmod(edges, max(n_labels, 1))
    prices = np.zeros(len(edges))
    for _ in range(ROUNDS):
        promise = options.log_weights - np.bincount(option, prices[edge], len(chooser))
        weights = prior * np.exp(promise)
        totals = np.bincount(chooser, weights, n_labels) + absent
        taking = np.bincount(edge, weights[option], len(edges))
        bids = taking * np.exp(prices) / np.maximum(totals[label] - taking, 1e-12 * totals[label])
        rivals = (np.bincount(detection, bids)[detection] - bids).clip(0)
        prices += 0.7 * (np.log1p(rivals) - prices)
    return weights / totals[chooser], promise


def _clashes(labels: Array, claims: Array, chances: Array, n: int) -> tuple[Array, Array, Array]:
    """Tie each label that claims a detection to its likeliest claimant.

    Returns the ties, as rows of label, label and strength; the detections; and those claimants.
    """
    real = (claims >= 0) & (chances > UNLIKELY)
    edges, edge = np.unique(claims[real] * n + labels[real], return_inverse=True)
    chances = np.bincount(edge, chances[real])
    detection, label = np.divmod(edges, max(n, 1))
    order = np.lexsort((-chances, detection))
    wanted, first, which = np.unique(detection[order], return_index=True, return_inverse=True)
    likeliest = order[first][which]
    ties = np.array([label[order], label[likeliest], chances[order] * chances[likeliest]])
    return ties[:, order != likeliest], wanted, label[order[first]]


def _families(family: Array, label: Array) -> Array:
    """Labels that share a joint density cannot be parted."""
    family, label = family[family >= 0], label[family >= 0]
    _, first, which = np.unique(family, return_index=True, return_inverse=True)
    return np.unique(np.array([label, label[first][which], np.ones(len(label))]), axis=1)


def _join(ties: Array, doubt: Array, room: float) -> Array:
    """Join labels, the most strongly tied first, while their hypotheses can hold the doubt."""
    ties = ties[:, ties[2] > LOOSE]
    sets, held = DisjointSet(range(len(doubt))), doubt.tolist()
    for one, other in ties[:2, np.argsort(-ties[2], kind="stable")].T.astype(int).tolist():
        a, b = sets[one], sets[other]
        if a != b and held[a] + held[b] <= room:
            sets.merge(a, b)
            held[a] = held[b] = held[a] + held[b]
    roots = np.array([sets[label] for label in range(len(doubt))], np.int64)
    return np.unique(roots, return_inverse=True)[1]
