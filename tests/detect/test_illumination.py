import numpy as np
import pytest
from skimage.draw import disk

from napari_celltrack.detect.illumination import flatten
from napari_celltrack.model.messages import CelltrackError

Y, X = np.mgrid[:200, :260]
LIGHT = 900 + 2.0 * X - 0.01 * (Y - 80) ** 2


def specimen():
    image = np.ones(LIGHT.shape)
    for centre in [(30, 40), (100, 130), (170, 240), (120, 20)]:
        image[disk(centre, 8)] = 0.6
    return image


def test_an_estimated_light_field_leaves_the_specimen():
    flat = flatten((specimen() * LIGHT).astype(np.uint16), 8)
    assert flat.dtype == np.float32
    np.testing.assert_allclose(flat, specimen(), atol=0.03)


def test_a_given_light_field_removes_dust_too_at_any_lamp_strength():
    light = LIGHT.copy()
    light[disk((60, 200), 6)] *= 0.5
    np.testing.assert_allclose(flatten(specimen() * light * 0.3, 8, light), specimen(), atol=1e-5)


@pytest.mark.parametrize("value", [0, 7, -3, np.nan])
@pytest.mark.parametrize("shape", [(1, 1), (50, 3), (4, 40, 40)])
def test_a_blank_frame_is_one_everywhere(value, shape):
    np.testing.assert_array_equal(flatten(np.full(shape, value), 8), np.ones(shape))


@pytest.mark.parametrize("image", [specimen() - 1, 1 - specimen()])
def test_a_background_of_zero_gives_finite_values_that_show_the_cells(image):
    flat = flatten(image, 8)
    assert np.isfinite(flat).all()
    assert np.sign(flat[100, 130] - flat[100, 100]) == np.sign(image[100, 130])


@pytest.mark.parametrize(("light", "cause"), [(np.ones((5, 5)), "shape"), (0 * LIGHT, "black")])
def test_a_useless_light_field_is_refused(light, cause):
    with pytest.raises(CelltrackError, match=cause):
        flatten(specimen(), 8, light)
