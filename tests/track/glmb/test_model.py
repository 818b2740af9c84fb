"""The filter's formulas, each against a calculation that shares nothing with it."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom, norm

from napari_celltrack.model.scene import Scene
from napari_celltrack.settings import GlmbSettings
from napari_celltrack.track.glmb.division import Division
from napari_celltrack.track.glmb.exact import Family
from napari_celltrack.track.glmb.figures import count_distribution
from napari_celltrack.track.glmb.hypotheses import Hypotheses
from napari_celltrack.track.glmb.model import Learner
from napari_celltrack.track.glmb.options import DIVIDES
from napari_celltrack.track.glmb.tracks import new_tracks, scrambled
from napari_celltrack.track.survey import Survey

DIVISION, UNSURE, NOISE = Division(distance=5.0, together=2.0, apart=3.0), np.array([1.5]), 4.0
# Group 0 holds rows 0 and 1, or row 0, or row 2; group 1 holds row 3 or nothing.
HYPOTHESES = Hypotheses(
    *map(np.array, ([0, 0, 0, 1, 1], [0.4, 0.35, 0.25, 0.9, 0.1], [0, 0, 1, 2, 3], [0, 1, 0, 2, 3]))
)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("seen", [1, 2])
def test_daughters_densities_and_positions_equal_those_of_sampled_divisions(ndim, seen):
    u, middle, half = np.random.default_rng(0).normal(size=(3, 200_000, ndim))
    half = 5 * u / np.linalg.norm(u, axis=1, keepdims=True) + np.sqrt(3) * half
    daughters = np.sqrt(1.5 + 2) * middle + np.array([half, -half])
    offsets = np.array([[4.0, 2, 1], [-5, 0, -2]])[:, None, :ndim]
    weights = norm.pdf(offsets - daughters, scale=NOISE**0.5)[:seen].prod(axis=(0, 2))
    means = np.average(daughters, axis=1, weights=weights)
    variances = np.average((daughters - means[:, None]) ** 2, axis=1, weights=weights).mean(axis=1)

    given = offsets[0] if seen == 1 else offsets, UNSURE, NOISE
    log_density = (DIVISION.log_one if seen == 1 else DIVISION.log_both)(*given)
    ours = (DIVISION.given_one if seen == 1 else DIVISION.given_both)(*given)
    assert log_density[0] == pytest.approx(np.log(weights.mean()), abs=0.03)
    np.testing.assert_allclose(ours.positions[:, 0], means, atol=0.1)
    np.testing.assert_allclose(ours.variances[:, 0], variances, rtol=0.05)


def test_the_exact_filters_mixture_agrees_with_the_closed_form():
    model = Learner(GlmbSettings(step=2)).model(Survey(Scene(2, range(0))), 2, 1)
    mother, offsets = new_tracks(1, 2)[0], np.array([[[2.0, 1]], [[-3, 0]]])
    mother["covariance"][0, 0] = UNSURE[0]
    family = Family.of(mother).after(0, DIVIDES, model)
    for daughter in (0, 1):
        family = family.measured(daughter, offsets[daughter, 0], model.measurement)
    given = offsets, UNSURE, model.measurement
    assert np.logaddexp.reduce(family.log_weights) == pytest.approx(
        model.division.log_both(*given)[0]
    )
    expected = model.division.given_both(*given).positions[:, 0]
    np.testing.assert_allclose(family.moments()[0][::2], expected)


def test_the_distribution_of_a_count_equals_enumeration():
    expected = np.zeros(5)
    for a, b, maybe in product(range(3), (3, 4), (0, 1)):
        size = np.isin(HYPOTHESES.holders, [a, b]).sum() + maybe
        expected[size] += HYPOTHESES.weights[[a, b]].prod() * (0.8, 0.2)[maybe]
    values, probabilities = count_distribution(HYPOTHESES, np.ones(4), np.array([0.2]))
    assert values.tolist() == [1, 2, 3, 4]
    np.testing.assert_allclose(probabilities, expected[1:])


@pytest.mark.parametrize(("n", "p"), [(0, 0.5), (2000, 0.3), (2000, 0.001), (2000, 0.999)])
def test_a_count_of_many_is_binomial(n, p):
    count = count_distribution(Hypotheses.none(), np.empty(0), np.full(n, p))
    np.testing.assert_allclose(count.probabilities, binom.pmf(count.values, n, p), atol=1e-7)
    assert count.summary() == pytest.approx((n * p, *binom.ppf([0.05, 0.95], n, p)))


def test_splitting_groups_keeps_each_tracks_probability():
    pieces, parts = HYPOTHESES.split(np.array([0, 1, 0, 1]), scrambled(np.arange(4)))
    assert parts.tolist() == [0, 1, 1]
    np.testing.assert_allclose(np.bincount(pieces.groups, pieces.weights), 1)
    np.testing.assert_allclose(pieces.marginals(4), [0.75, 0.4, 0.25, 0.9])


def test_the_estimate_is_the_likeliest_hypothesis_of_the_likeliest_size():
    assert HYPOTHESES.best(np.ones(4)).tolist() == [0, 3]
