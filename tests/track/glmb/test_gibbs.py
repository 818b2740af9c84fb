from collections import Counter
from itertools import product

import numpy as np
import pytest

from napari_celltrack.track.glmb.gibbs import Table, sweep, truncate
from napari_celltrack.track.glmb.grouping import Grouping
from napari_celltrack.track.glmb.hypotheses import Hypotheses, starts
from napari_celltrack.track.glmb.options import Options

# What each of three tracks may take of three detections: nothing, one, or two as a mother.
WAYS = [(-1, -1), (0, -1), (1, -1), (2, -1), (0, 1), (0, 2), (1, 2)]


def tiny_problem(seed):
    first, second = np.tile(np.transpose(WAYS), 3)
    tracks, log_weights = np.arange(3).repeat(7), np.random.default_rng(seed).normal(0, 1.5, 21)
    return Options(tracks, 1 + (second >= 0), first, second, log_weights, np.zeros(21))


def enumerated(options, tracks):
    """Every association in which no detection is taken twice, with its weight."""
    for choice in product(*(np.flatnonzero(options.tracks == track).tolist() for track in tracks)):
        taken = [d for option in choice for d in WAYS[option % 7] if d >= 0]
        if len(taken) == len({*taken}):
            yield choice, np.exp(options.log_weights[list(choice)].sum())


def distance(one, other):
    """The total variation between two weightings."""
    a, b = sum(one.values()), sum(other.values())
    return sum(abs(one.get(key, 0) / a - other.get(key, 0) / b) for key in {*one, *other}) / 2


def test_the_sampler_visits_each_association_as_often_as_enumeration_says():
    options = tiny_problem(0)
    weights, keys = options.log_weights, np.zeros(21, np.uint64)
    bounds = starts(options.tracks)
    table = Table(bounds, options.first, options.second, weights, np.exp(weights), weights, keys)
    tracks, state, taken = np.arange(3), np.array([0, 7, 14]), np.zeros(4, bool)
    luck, visits = np.random.default_rng(0).random(90_000), Counter()
    for at in range(0, len(luck), 3):
        sweep(table, tracks, state, taken, luck, at)
        visits[tuple(state.tolist())] += 1
    exact = dict(enumerated(options, tracks))
    assert visits.keys() <= exact.keys()
    assert distance(visits, exact) < 0.04


@pytest.mark.parametrize("seed", range(5))
def test_the_children_have_the_weights_of_enumeration_and_nearly_all_the_mass(seed):
    options = tiny_problem(seed)
    # Two pieces: track 0 is surely there, and of the others either both or only the last.
    pieces = Hypotheses(*map(np.array, ([0, 1, 1], [1, 0.7, 0.3], [0, 1, 1, 2], [0, 1, 2, 2])))
    grouping = Grouping(np.zeros(3, int), np.zeros(3, int), options, options.log_weights)
    children = truncate(pieces, np.zeros(2, int), grouping, 1000, seed)
    found = {
        tuple(children.rows[children.holders == h].tolist()): weight
        for h, weight in enumerate(children.weights)
    }
    exact = {
        choice: prior * weight
        for prior, tracks in [(0.7, [0, 1, 2]), (0.3, [0, 2])]
        for choice, weight in enumerated(options, tracks)
    }
    assert len(found) == len(children.weights)
    assert distance(found, {choice: exact[choice] for choice in found}) < 1e-12
    assert distance(found, exact) < 0.05
    assert max(found, key=found.get) == max(exact, key=exact.get)
    assert len(truncate(pieces, np.zeros(2, int), grouping, 3, seed).weights) == 3
