import numpy as np
import pytest

from napari_celltrack.detect.rims import find_circles, unevenness
from napari_celltrack.detect.ring import RingDetector, RingModel
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

CENTRES = [(y, x) for y in (20, 50) for x in (20, 50, 80)]


def rings(centres, radius=6, shape=(100, 100), rim=70, interior=-30):
    pixels = np.moveaxis(np.indices(shape), 0, -1)
    distance = np.linalg.norm(pixels[..., None, :] - centres, axis=-1).min(axis=-1)
    image = rim * np.exp(-((distance - radius) ** 2) / 2) + interior * (distance < radius - 1)
    return image + np.random.default_rng(0).normal(100, 3, shape)


@pytest.fixture(scope="module")
def well():
    size = {"frames": 3, "shape": (240, 240), "cells": 140, "radius": 5}
    return simulate(SimulationSettings(look="ring", seed=4, **size))


def test_under_two_percent_are_missed_and_under_one_false(well, mistakes, detector_for):
    detector = detector_for(well.images, cells="ring")
    missed, false = np.sum(
        [mistakes(detector.detect(well.images[t]), true, 4) for t, true in well.truth.groupby("t")],
        axis=0,
    )
    assert missed < 0.02 * len(well.truth)
    assert false < 0.01 * len(well.truth)


def test_rim_and_interior_are_the_means_of_their_pixels():
    distance = np.hypot(*np.mgrid[-15:16, -15:16])
    picture = np.select([distance < 4, np.abs(distance - 6) < 1.5], [-20.0, 50.0], 0)
    circles = find_circles(picture, np.array([6.0]), least=50)
    assert circles.centres.tolist() == [[15, 15]]
    assert (circles.rim[0], circles.interior[0]) == pytest.approx((50, -20), rel=1e-4)


def test_unevenness_does_not_depend_on_where_the_rim_starts():
    half = np.repeat([1.0, 0.0], 8)
    rims = np.array([np.ones(16), half, np.roll(half, 5), np.where(half, 1, np.nan)])
    assert unevenness(rims) == pytest.approx([0, 0.5, 0.5, 0])


def test_the_probability_is_the_product_of_its_three_terms():
    model = RingModel(rim=1, rim_spread=0.2, interior=0, interior_spread=0.1, unevenness=0.05)
    terms = np.array([[1, 0, 0], [3, -2, 0], [0.8, 0, 0], [0.8, 0.2, 0.1]]).T
    assert model.probability(*terms) == pytest.approx(np.exp([0, 0, -0.5, -0.5 - 2 - 2]))


def test_the_model_is_estimated_from_the_movie():
    dark, grey = (RingDetector(6, [rings(CENTRES, interior=light)]).model for light in (-50, 20))
    assert dark.interior < 0 < grey.interior


def test_a_disc_an_arc_and_the_gap_among_cells_are_no_cells(mistakes):
    around_a_gap = [(80 + 9 * y, 30 + 9 * x) for y, x in [(-1, 0), (0, 1), (1, 0), (0, -1)]]
    image = rings(CENTRES + around_a_gap)
    image[74:86, 54:66] += 70
    image[:, 82:] = np.where(np.arange(100)[:, None] > 65, rings([(80, 82)]), image)[:, 82:]
    assert mistakes(RingDetector(6, [image]).detect(image), CENTRES + around_a_gap, 2) == (0, 0)


@pytest.mark.parametrize("near", [8, 9, 10])
def test_the_pocket_between_a_cell_and_a_corner_is_no_cell(mistakes, near):
    centres = [*CENTRES, (99 - near, near)]
    image = rings(centres)
    assert mistakes(RingDetector(6, [image]).detect(image), centres, 2) == (0, 0)


def test_the_probability_map_peaks_on_the_centres(detector_for):
    image = rings(CENTRES)
    probability = detector_for([image], cells="ring").probability_map(image)
    assert probability.shape == image.shape
    assert probability[tuple(np.transpose(CENTRES))].min() > 0.9
    assert 0 <= probability.min() <= probability[70:].max() < 0.05
