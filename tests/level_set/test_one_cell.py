import numpy as np
import pytest
from scipy import ndimage

from napari_celltrack.level_set.one_cell import carry_outline, outline_at, split_outline
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.outline import Outline, draw

Y, X = np.mgrid[:160, :200]
NOTHING = np.zeros(Y.shape, bool)


def oval(y, x, radius=10):
    return np.hypot((Y - y) * 1.2, (X - x) / 1.2) <= radius


def picture(mask, look, seed=0):
    """Phase contrast shows only fine detail, which gives a dark cell its halo."""
    body = ndimage.gaussian_filter(mask * 1.0, 1)
    signal = ndimage.gaussian_filter(body, 6) - body if look == "phase" else body
    return (500 + 400 * signal + np.random.default_rng(seed).normal(0, 6, Y.shape)).astype("u2")


def outline_of(mask):
    return Outline.of_pixels(np.argwhere(mask), mask.shape)


def filled(outline):
    return draw(NOTHING.copy(), [outline], [1])


def iou(outline, mask):
    return (filled(outline) & mask).sum() / (filled(outline) | mask).sum()


@pytest.mark.parametrize("look", ["phase", "bright", "rounded"])
@pytest.mark.parametrize(("y", "x", "radius"), [(80, 90, 10), (80, 90, 32), (4, 194, 10)])
def test_a_click_outlines_the_cell(look, y, x, radius):
    cell = oval(y, x, radius)
    found = outline_at(picture(cell, look), (y + 1, x - 2), radius, bright=look == "bright")
    assert iou(found, cell) > 0.8


@pytest.mark.parametrize("look", ["phase", "bright"])
@pytest.mark.parametrize("point", [(30, 30), (-5, 30), (80, 500)])
def test_a_click_beside_the_cells_outlines_nothing(look, point):
    assert outline_at(picture(oval(80, 90), look), point, 10, bright=look == "bright") is None
    assert outline_at(np.zeros(Y.shape), point, 10, bright=look == "bright") is None


def test_a_click_leaves_a_touching_cell_alone_with_or_without_her_label():
    cell, other = oval(80, 90), oval(80, 112)
    image = picture(cell | other, "bright")
    assert iou(outline_at(image, (80, 90), 10, bright=True), cell) > 0.85
    greedy = oval(80, 108)
    assert not (filled(outline_at(image, (80, 90), 10, greedy * 70000, bright=True)) & greedy).any()


def test_a_detectors_hint_outlines_a_cell_that_the_frame_hardly_shows():
    cell = oval(80, 90)
    found = outline_at(picture(NOTHING, "phase"), (80, 90), 10, probability=0.4 * cell)
    assert iou(found, cell) > 0.95


def test_a_volume_is_refused():
    with pytest.raises(CelltrackError, match="2D"):
        outline_at(np.zeros((5, 20, 20)), (2, 9, 9), 4)


@pytest.mark.parametrize("look", ["phase", "bright"])
@pytest.mark.parametrize("radius", [10, 24])
def test_an_outline_follows_a_cell_that_moves_and_grows_as_the_lamp_dims(look, radius):
    before, after = oval(80, 90, radius), oval(88, 81, 1.1 * radius)
    images = picture(before, look), picture(after, look, 1) * 0.6
    assert iou(carry_outline(outline_of(before), *images), after) > 0.87


def test_an_outline_follows_a_jolt_that_it_is_told_of_and_the_nearer_of_two_cells():
    before, after = oval(50, 50), oval(110, 140)
    images = picture(before, "phase"), picture(after | oval(110, 166), "phase", 1)
    assert iou(carry_outline(outline_of(before), *images, shift=(60, 100)), after) > 0.85


@pytest.mark.parametrize("look", ["phase", "bright"])
def test_a_cell_that_vanished_left_or_has_an_outline_is_gone(look):
    cell = oval(80, 90)
    outline, image = outline_of(cell), picture(cell, look)
    assert carry_outline(outline, image, picture(NOTHING, look, 1)) is None
    assert carry_outline(outline, image, np.zeros(Y.shape)) is None
    assert carry_outline(outline, image, image, shift=(0, 300)) is None
    assert carry_outline(outline, image, image, labels=cell * 5) is None


@pytest.mark.parametrize("seeds", [[(80, 90), (80, 110)], [(80, 83), (80, 105)]])
def test_an_outline_splits_at_its_neck(seeds):
    left, right = oval(80, 90), oval(80, 111)
    parts = split_outline(outline_of(left | right), seeds)
    assert min(iou(parts[0], left), iou(parts[1], right)) > 0.87


@pytest.mark.parametrize("shape", [(9, 30), (5, 9, 30)])
def test_the_parts_are_the_whole_and_each_has_its_seed(shape):
    mask = np.ones(shape, bool)
    mask[..., 26] = False  # a piece without a seed
    whole = Outline.pack([7] * len(shape), mask)
    seeds = [(*[9] * (len(shape) - 1), x) for x in (9, 19, 29)]
    parts = [{*map(tuple, part.pixels.tolist())} for part in split_outline(whole, seeds)]
    assert all(seed in part for seed, part in zip(seeds, parts, strict=True))
    assert sorted(p for part in parts for p in part) == sorted(map(tuple, whole.pixels.tolist()))
    assert min(map(len, parts)) > mask.sum() / 6


@pytest.mark.parametrize("seeds", [[], [(80, 90)], [(80, 90), (80.2, 90)]])
def test_a_split_needs_two_points(seeds):
    with pytest.raises(CelltrackError, match="two or more"):
        split_outline(outline_of(oval(80, 90)), seeds)
