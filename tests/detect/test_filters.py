import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from skimage import measure, morphology

from napari_celltrack.detect import filters
from napari_celltrack.detect.basins import hills
from napari_celltrack.detect.grid import Grid

few = settings(max_examples=25, deadline=None, derandomize=True)


@st.composite
def frames(draw):
    shape = draw(st.lists(st.integers(1, 14), min_size=2, max_size=3))
    return np.random.default_rng(draw(st.integers(0, 99))).random(shape, np.float32)


@few
@given(frames(), st.floats(0.1, 4))
def test_smoothing_is_scipys(frame, sigma):
    sigmas = sigma * np.arange(1, frame.ndim + 1)
    expected = ndimage.gaussian_filter(frame, sigmas, truncate=3)
    assert np.allclose(filters.smoothed(frame, sigmas), expected, atol=1e-5)


@few
@given(frames(), st.integers(0, 6))
def test_the_greatest_is_scipys(frame, reach):
    window = (1, 3, 2 * reach + 1)[-frame.ndim :]
    assert np.array_equal(filters.greatest(frame, window), ndimage.maximum_filter(frame, window))


@few
@given(frames())
def test_depth_is_the_distance_transform_in_real_lengths(frame):
    inside, spacing = frame > max(frame.min(), 0.02), np.array([4.0, 1.0, 1.0])[-frame.ndim :]
    expected = ndimage.distance_transform_edt(inside, spacing).clip(max=5)
    assert np.allclose(filters.depth_in(inside, spacing, 5), expected, atol=0.01)


def test_correlation_reaches_beyond_the_frame():
    plane, kernel = np.random.default_rng(0).random((9, 12)), np.triu(np.ones((5, 5)))
    expected = ndimage.correlate(np.pad(plane, 2), kernel, mode="constant")
    assert np.allclose(filters.correlated(plane, kernel, 2), expected, atol=1e-5)


def test_hot_pixels_go_and_edges_stay():
    plane = np.zeros((8, 10), np.uint16)
    plane[:, 5:] = 7
    speckled = plane.copy()
    speckled[3, 2] = 60_000
    assert np.array_equal(filters.despeckled(speckled), plane)


def test_a_slope_comes_back_from_the_grid():
    grid, slope = Grid.of(4, np.array([2.0, 1.0])), np.add.outer(np.arange(20.0), np.arange(32.0))
    assert grid.block == (2, 4)
    assert np.allclose(grid.enlarge(grid.shrink(slope), slope.shape)[1:-1, 2:-2], slope[1:-1, 2:-2])


@pytest.mark.parametrize("shape", [(70, 90), (14, 24, 24)])
def test_each_prominent_peak_has_one_hill(shape):
    height = ndimage.gaussian_filter(np.random.default_rng(1).random(shape, np.float32), 2)
    labels = hills(height, np.ones(shape, bool), 0.01)
    cross = ndimage.generate_binary_structure(len(shape), 1)
    peaks = morphology.h_maxima(height, 0.01, cross) > 0
    assert sorted(labels[peaks]) == list(range(1, labels.max() + 1))
    assert measure.label(labels, connectivity=1).max() == labels.max() > 5


def test_flat_land_is_one_hill_for_each_island():
    islands = np.zeros((6, 9), bool)
    islands[1:4, :3] = islands[2:, 5:] = True
    assert np.array_equal(hills(np.ones(islands.shape), islands, 0.1), measure.label(islands))
    assert not hills(np.ones(islands.shape), islands & False, 0.1).any()
