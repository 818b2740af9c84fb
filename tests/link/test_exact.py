"""On cases small enough to list every lineage, the linker agrees with that list."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from napari_celltrack.link import solve as solving
from napari_celltrack.link import verdict
from napari_celltrack.link.beliefs import propagate
from napari_celltrack.link.exchanges import admit_exchanges
from napari_celltrack.link.hypotheses import Hypotheses, Values
from napari_celltrack.link.solve import solve


def every_lineage(h):
    """A row of zeros and ones over the flat hypotheses for each way to explain all detections."""
    n, first_division = h.n_detections, 3 * h.n_detections + len(h.source)

    def extend(cell, claimed, chosen):
        if cell == n:
            yield chosen
            return
        way_in = [] if cell in claimed else [n + cell]
        if cell not in claimed:
            yield from extend(cell + 1, claimed, [*chosen, cell])
        ways_out = [(2 * n + cell, set())]
        ways_out += [(3 * n + k, {h.target[k]}) for k in np.flatnonzero(h.source == cell)]
        ways_out += [
            (first_division + k, set(h.daughters[k])) for k in np.flatnonzero(h.mother == cell)
        ]
        for way_out, targets in ways_out:
            if not targets & claimed:
                yield from extend(cell + 1, claimed | targets, [*chosen, *way_in, way_out])

    lineages = list(extend(0, set(), []))
    table = np.zeros((len(lineages), len(h.weights.flat())))
    for row, chosen in zip(table, lineages, strict=True):
        row[chosen] = 1
    return table


def exactly(h):
    """The probability of each hypothesis, and the log of the sum over all lineages."""
    lineages = every_lineage(h)
    scores = lineages @ h.weights.flat()
    return np.exp(scores - logsumexp(scores)) @ lineages, logsumexp(scores)


def hypotheses(pairs, seed, spread=2.0):
    """Random weights for these pairs, and for every division that they allow."""
    source, target = np.transpose(sorted(pairs))
    sisters = [(a, b) for a, b in combinations(range(len(source)), 2) if source[a] == source[b]]
    rng, sizes = np.random.default_rng(seed), [target.max() + 1] * 3 + [len(source), len(sisters)]
    weights = Values(*(rng.normal(0, spread, size) for size in sizes))
    sisters = np.array(sisters, int).reshape(-1, 2)
    return Hypotheses(source, target, sisters, np.zeros(len(sisters), int), weights)


TREE = [(0, 2), (1, 2), (2, 3), (2, 4), (2, 5), (4, 6)]
FRAMES = [0, 0, 1, 1, 1, 2, 2]
ALL_PAIRS = [(a, b) for a, b in combinations(range(7), 2) if FRAMES[a] < FRAMES[b]]


@pytest.mark.parametrize("seed", range(4))
def test_beliefs_are_exact_where_the_pairs_form_no_loop(seed):
    h = hypotheses(TREE, seed)
    beliefs, evidence = propagate(h, 20)
    probabilities, total = exactly(h)
    assert beliefs.flat() == pytest.approx(probabilities, abs=0.01)
    assert evidence == pytest.approx(total, abs=0.03)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.sets(st.sampled_from(ALL_PAIRS), min_size=3, max_size=11), st.integers(0, 1000))
def test_the_solver_finds_the_best_of_all_lineages(pairs, seed):
    h = hypotheses(pairs, seed)
    chosen, proven = solve(h, propagate(h, 60).values, h.weights)
    lineages = every_lineage(h)
    assert proven
    assert np.array_equal(chosen.flat(), lineages[(lineages @ h.weights.flat()).argmax()])


@pytest.mark.parametrize("seed", range(6))
def test_the_linker_gives_the_best_of_all_lineages_of_a_few_points(lab, monkeypatch, seed):
    solved = []

    def watched(h, beliefs, scores):
        solved.append(h)
        return solve(h, beliefs, scores)

    monkeypatch.setattr(verdict, "solve", watched)
    rng = np.random.default_rng(seed)
    walks = rng.uniform(0, 12, (3, 1, 2)) + rng.normal(0, 2, (3, 3, 2)).cumsum(axis=1)
    points = lab.paths((0, walks[0]), (0, walks[1]), (seed % 2 + 1, walks[2, : 2 - seed % 2]))
    points = points.sort_values(["t", "x"], ignore_index=True)  # the linker's own order
    lineage = lab.link(points, shortest_track=1)

    (h,) = solved
    lineages = every_lineage(h)
    best = h.weights.shaped(lineages[(lineages @ h.weights.flat()).argmax()] > 0)
    previous = np.full(len(points), -1)
    previous[h.target[best.link]] = h.source[best.link]
    previous[h.daughters[best.division]] = h.mother[best.division, None]
    found = lineage["previous"][: len(points)]
    found = np.where(found >= len(points), lineage["previous"][found], found)  # across a gap
    assert found.tolist() == previous.tolist()
    assert lineage["kept"][: len(points)].tolist() == (~best.false).tolist()


def test_beyond_its_limit_the_solver_gives_a_valid_lineage_and_says_so(monkeypatch):
    monkeypatch.setattr(solving, "LARGEST", 5)
    h = hypotheses(ALL_PAIRS[:10], seed=0, spread=0.5)
    chosen, proven = solve(h, propagate(h, 60).values, h.weights)
    assert not proven
    assert (every_lineage(h) == chosen.flat()).all(axis=1).any()


def test_two_cells_that_may_have_changed_places_are_not_certain():
    never, links = np.full(4, -30.0), np.array([0, -0.3, -0.4, 0])
    weights = Values(never, never * [0, 0, 1, 1], never * [1, 1, 0, 0], links, np.zeros(0))
    h = Hypotheses(
        np.array([0, 0, 1, 1]), np.array([2, 3, 2, 3]), np.zeros((0, 2), int), links[:0], weights
    )
    beliefs = propagate(h, 60).values
    assert beliefs.link[0] > 0.99
    admitted = admit_exchanges(h, beliefs, solve(h, beliefs, weights).chosen)
    assert admitted.flat() == pytest.approx(exactly(h)[0], abs=0.01)
