import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from scipy.stats import multivariate_normal

from napari_celltrack.level_set.contours import Expected, edge_map, evolve, share_out
from napari_celltrack.level_set.packed import Packed
from napari_celltrack.model.cells import Cells, Shapes

Y, X = np.mgrid[:48, :64]


def disc(y, x, radius):
    return np.hypot(Y - y, X - x) <= radius


def iou(a, b):
    return (a & b).sum() / (a | b).sum()


def circles(centres, radius, weight=0.2):
    shapes = np.tile(np.eye(2) * radius**2 / 4, (len(centres), 1, 1))
    return Expected(np.array(centres, float), shapes, weight)


def test_a_contour_moves_onto_its_cell():
    cell = disc(24, 34, 9)
    assert iou(evolve(disc(22, 24, 6), cell, 25) == 1, cell) > 0.97


def test_a_contour_without_a_cell_vanishes():
    assert not evolve(disc(24, 24, 8), disc(5, 60, 3), 20).any()


def test_a_dividing_contour_splits_and_both_halves_keep_its_label():
    daughters = disc(24, 22, 6) | disc(24, 40, 6)
    moved = evolve(7 * disc(24, 31, 9), daughters, 20)
    assert ndimage.label(moved)[1] == 2
    assert iou(moved == 7, daughters) > 0.95


def test_two_contours_share_one_region_and_pieces_of_one_contour_merge():
    region, left, right = disc(24, 24, 9) | disc(24, 38, 9), disc(24, 22, 3), disc(24, 40, 3)
    moved = evolve(left + 2 * right, region, 20)
    assert ndimage.label(moved, np.ones((3, 3)))[1] == 2
    assert iou(share_out(region, moved) == 1, region & (X <= 31)) > 0.93
    assert ndimage.label(evolve(left | right, region, 20))[1] == 1


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    centres=st.lists(st.tuples(st.integers(0, 47), st.integers(0, 63)), min_size=2, max_size=12),
    radius=st.integers(1, 9),
    bias=st.floats(-0.5, 3),
    weight=st.sampled_from([0, 0.2, 0.5]),
    seed=st.integers(0, 99),
)
def test_touching_contours_never_merge(centres, radius, bias, weight, seed):
    random = np.random.default_rng(seed)
    start = np.zeros(Y.shape, int)
    for label, centre in enumerate(centres, start=1):
        start[disc(*centre, radius)] = label
    region, edges = random.normal(bias, 1, Y.shape), random.uniform(0, 0.3, Y.shape)
    moved = evolve(start, region, 30, edges, circles(centres, radius, weight))
    blobs, n = ndimage.label(moved, np.ones((3, 3)))
    assert all(len(np.unique(moved[blobs == blob])) == 1 for blob in range(1, n + 1))
    assert set(np.unique(moved)) <= {0, *np.unique(start)}


def test_the_regulation_cycle_smooths_away_noise():
    cell = disc(24, 32, 14)
    noisy = cell ^ (np.random.default_rng(0).random(Y.shape) < 0.1)
    assert iou(noisy, cell) < 0.7 < 0.93 < iou(evolve(disc(24, 32, 5), noisy, 20) == 1, cell)


def test_the_motion_term_changes_sign_where_the_density_equals_tau():
    centre, shape = np.array([24.0, 32.0]), np.array([[30.0, 18.0], [18.0, 60.0]])
    area = 4 * np.pi * np.sqrt(np.linalg.det(shape))
    above_tau = multivariate_normal(centre, shape).pdf(np.dstack([Y, X])) > 2 / np.e**2 / area
    moved = evolve(disc(24, 32, 3), 0.0 * Y, 30, None, Expected(centre[None], shape[None], 0.2))
    assert iou(moved == 1, above_tau) > 0.96


def test_a_cell_wins_back_what_her_rival_took():
    region = disc(24, 24, 9) | disc(24, 40, 9)
    start = region * np.where(X < 37, 1, 2)
    moved = evolve(start, region, 18, None, circles([(24, 24), (24, 40)], 9))
    assert np.flatnonzero(moved[24] == 1).max() == pytest.approx(31, abs=1)


def test_the_edge_term_draws_a_contour_to_an_edge():
    cell = disc(24, 32, 12)
    edges = edge_map(ndimage.gaussian_filter(cell * 100.0, 2), 12, 1.0)
    for radius in (9, 15):
        start = disc(24, 32, radius)
        assert iou(evolve(start, 0.0 * Y, 10, edges) == 1, cell) > 0.85 > iou(start, cell)


def test_packed_outlines_measure_and_draw_as_the_model_does():
    labels = disc(10, 12, 7) + 2 * (disc(40, 60, 9) & (X - 20 > Y - 4))
    packed, shapes = Packed.of(Cells.from_labels(labels).outlines), Shapes.of(labels)
    expected = (shapes.area, shapes.centroid, shapes.covariance)
    for ours, theirs in zip(packed.moments(), expected, strict=True):
        np.testing.assert_allclose(ours, theirs)
    np.testing.assert_array_equal(packed.labels(Y.shape), labels)
    off_the_edge = packed.moved(np.array([[-9.0, -8.0]] * 2)).labels(Y.shape)
    np.testing.assert_array_equal(off_the_edge, ndimage.shift(labels, (-9, -8), order=0))
