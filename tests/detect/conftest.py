import numpy as np
import pytest
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from napari_celltrack.detect.choose import make_detector
from napari_celltrack.settings.detect import DetectSettings


@pytest.fixture(scope="session")
def mistakes():
    """Counts the true positions that the likely cells miss, and the likely cells that are false."""

    def count(cells, true, reach, spacing=1):
        if hasattr(true, "columns"):
            true = true[[axis for axis in "zyx" if axis in true]]
        distance = cdist(cells.likely().positions * spacing, np.asarray(true) * spacing)
        hits = (distance[linear_sum_assignment(np.minimum(distance, reach))] < reach).sum()
        return len(true) - hits, len(distance) - hits

    return count


@pytest.fixture(scope="session")
def balls():
    """Draws a noisy frame of glowing discs or balls, with no help from the simulator."""

    def draw(shape, centres, radius, light=400, spacing=1, seed=0):
        pixels, image = np.moveaxis(np.indices(shape), 0, -1), np.zeros(shape)
        for centre, level in zip(centres, np.broadcast_to(light, len(centres)), strict=True):
            image[np.linalg.norm((pixels - centre) * spacing, axis=-1) <= radius] = level
        image = ndimage.gaussian_filter(image, 1 / np.asarray(spacing))
        return (image + np.random.default_rng(seed).normal(100, 4, shape)).astype(np.uint16)

    return draw


@pytest.fixture(scope="session")
def detector_for():
    """The detector that a run would use for these frames."""

    def make(frames, spacing=(1, 1), lesson=None, light_field=None, **settings):
        spacing = np.array(spacing, float)
        return make_detector(list(frames), DetectSettings(**settings), spacing, light_field, lesson)

    return make
