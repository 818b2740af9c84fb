import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.distance import cdist
from skimage import restoration

from napari_celltrack.detect.phase import ADAPTATION, BALL_HEIGHT, PhaseDetector, rolling_ball
from napari_celltrack.model.messages import CelltrackError

Y, X = np.mgrid[:150, :200]
DARK = [(30, 40), (40, 150), (110, 50), (100, 120), (100, 141)]  # the last two touch
ROUND = [(70, 85)]


def frame(contrast=0.6, seed=0):
    def discs(centres, radius):
        mask = np.any([np.hypot(Y - y, X - x) <= radius for y, x in centres], axis=0)
        return ndimage.gaussian_filter(mask * 1.0, 1)

    body = discs(DARK, 10)
    specimen = 1 + contrast * (ndimage.gaussian_filter(body, 8) - body) + discs(ROUND, 8)
    return specimen * (600 + 2 * X) + np.random.default_rng(seed).normal(0, 10, Y.shape)


def test_dark_and_round_bright_cells_are_found_under_uneven_light():
    cells = PhaseDetector(10).detect(frame())
    assert len(cells) == 6
    assert cdist(DARK + ROUND, cells.positions).min(axis=1).max() < 2
    assert cells.features["p_cell"].min() > 0.5
    assert np.median(cells.features["area"]) == pytest.approx(np.pi * 100, rel=0.25)
    assert (cells.labels(Y.shape) > 0).sum() == cells.features["area"].sum()


def test_a_flickering_lamp_changes_nothing():
    bright, dim = (PhaseDetector(10).detect(frame() * lamp) for lamp in (1, 0.3))
    np.testing.assert_allclose(bright.positions, dim.positions, atol=0.2)


@pytest.mark.parametrize(
    "image", [0 * Y, np.ones((1, 1)), np.random.default_rng(0).normal(500, 15, Y.shape)]
)
def test_a_frame_without_cells_gives_none(image):
    assert len(PhaseDetector(10).detect(image)) == 0


def test_the_histograms_adapt_and_a_blank_frame_teaches_nothing():
    def histograms(*images):
        detector = PhaseDetector(10)
        for image in images:
            detector.detect(image)
        return detector.snapshot()["histograms"]

    first, second = frame(), frame(0.3)
    mixed = (1 - ADAPTATION) * histograms(first) + ADAPTATION * histograms(second)
    assert np.abs(histograms(first) - histograms(second)).sum() > 0.05
    np.testing.assert_allclose(histograms(first, 0 * Y, second), mixed)


def test_a_restored_detector_goes_on_alike():
    one, other = PhaseDetector(10), PhaseDetector(10)
    one.detect(frame())
    other.restore(one.snapshot())
    fresh, went_on = PhaseDetector(10).detect(frame(0.2, 1)), one.detect(frame(0.2, 1))
    assert other.detect(frame(0.2, 1)).outlines == went_on.outlines != fresh.outlines
    other.restore({})
    assert other.detect(frame(0.2, 1)).outlines == fresh.outlines


def test_the_rolling_ball_is_an_opening_of_the_inverted_image():
    image = frame()[10:60, 10:70] / 700
    ball = restoration.ellipsoid_kernel((11, 11), BALL_HEIGHT)
    apex = restoration.rolling_ball(-image, kernel=ball)  # where the ball's top gets to
    surface = ndimage.grey_dilation(
        apex, footprint=np.isfinite(ball), structure=np.where(np.isfinite(ball), ball, 0)
    )
    expected = -image - (surface - BALL_HEIGHT)
    inner = np.s_[10:-10, 10:-10]
    np.testing.assert_allclose(rolling_ball(image, 5)[inner], expected[inner], atol=1e-6)


def test_a_volume_is_refused():
    with pytest.raises(CelltrackError, match="2D"):
        PhaseDetector(10).detect(np.zeros((4, 30, 30)))
