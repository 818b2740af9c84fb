import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from napari_celltrack.detect.masks import cells_of_masks, describe_flaws
from napari_celltrack.model.messages import CelltrackError


def two_squares(first, second, dtype):
    masks = np.zeros((30, 40), dtype)
    masks[2:12, 2:12], masks[15:25, 20:30] = first, second
    return masks


def drawn_back(cells, shape):
    values = cells.features["label"]
    return np.concatenate([np.zeros(1, values.dtype), values])[cells.labels(shape)]


@settings(max_examples=50, deadline=None, derandomize=True)
@given(
    arrays(
        np.int64,
        array_shapes(min_dims=2, max_dims=3, max_side=8),
        elements=st.sampled_from([0, 1, 2, 255, -3, 70_000, 2**62 + 1]),
    )
)
def test_not_one_pixel_changes(masks):
    assert np.array_equal(drawn_back(cells_of_masks(masks), masks.shape), masks)


@pytest.mark.parametrize(
    ("first", "second", "dtype"),
    [
        (True, True, bool),
        (255, 255, "u1"),
        (1, 1, "f4"),
        (0.25, 0.5, "f4"),
        (65_536, 2 * 65_536, ">u4"),
        (2**64 - 2, 2**64 - 1, "u8"),
    ],
)
def test_binary_float_and_large_values_are_two_cells(first, second, dtype):
    cells = cells_of_masks(two_squares(first, second, dtype))
    assert cells.positions.tolist() == [[6.5, 6.5], [19.5, 24.5]]
    assert cells.features["label"].tolist() == [first, second]
    assert describe_flaws(cells.features, np.zeros(2, int)) is None


def test_nan_is_background():
    masks = two_squares(3, 4, float)
    assert len(cells_of_masks(np.where(masks, masks, np.nan))) == 2


def test_strays_and_pieces_are_kept_and_reported():
    masks = two_squares(7, 9, "u2")
    masks[28, 1], masks[2:10, 30:38] = 7, 9
    cells = cells_of_masks(masks)
    assert cells.features["area"].tolist() == [101, 164]
    assert cells.features["stray_pixels"].tolist() == [1, 0]
    assert cells.features["pieces"].tolist() == [1, 2]
    told = describe_flaws(cells.features, np.array([4, 4]))
    assert "stray pixels (label 7 in frame 4)" in told
    assert "several pieces (label 9 in frame 4)" in told


def test_brightness_comes_from_the_image_which_must_fit():
    masks = two_squares(1, 2, "u1")
    assert cells_of_masks(masks, masks * 10.0).features["brightness"].tolist() == [10, 20]
    with pytest.raises(CelltrackError, match="made from these images"):
        cells_of_masks(masks, np.zeros((30, 41)))
