from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from napari_celltrack.detect.bright import BrightDetector
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

FLAT = np.ones(2)
OTHERS = [(20, 20), (20, 60), (20, 100), (100, 20), (100, 100)]


def test_nuclei_are_found_and_outlined(nuclei, mistakes):
    cells, true = BrightDetector(7, FLAT).detect(nuclei.images[0]), nuclei.labels[0] > 0
    assert mistakes(cells, nuclei.truth.query("t == 0"), 3) == (0, 0)
    found = cells.likely().labels(true.shape) > 0
    assert (found & true).sum() / (found | true).sum() > 0.85


@pytest.mark.parametrize("apart", [24, 19])
def test_a_dim_cell_beside_one_ten_times_as_bright_is_found(balls, mistakes, apart):
    centres = [(60, 50), (60, 50 + apart), *OTHERS]
    image = balls((120, 120), centres, 10, light=[1500, 150, *[400] * 5])
    assert mistakes(BrightDetector(10, FLAT).detect(image), centres, 4) == (0, 0)


def test_cells_that_touch_are_parted(balls, mistakes):
    centres = [(55, 28), (55, 45), (55, 64), (72, 54), *OTHERS]
    assert mistakes(
        BrightDetector(10, FLAT).detect(balls((120, 120), centres, 10)), centres, 3
    ) == (0, 0)


def test_a_long_nucleus_with_a_nucleolus_and_a_speck_is_one_cell(balls):
    image = balls((120, 120), [(60, x) for x in range(52, 69)], 10)
    image[57:63, 54:60], image[58:61, 68:71] = 150, 1500
    cells = BrightDetector(10, FLAT).detect(image)
    assert len(cells) == 1
    assert cells.labels(image.shape)[60, 57] == 1


def test_a_doubtful_cut_is_left_to_the_linker(balls):
    """As two cells draw apart, the smaller one's probability rises from about a half."""
    least = []
    for apart in (*range(6, 16), 26):
        cells = BrightDetector(10, FLAT).detect(balls((80, 80), [(40, 25), (40, 25 + apart)], 8))
        least += [cells.features["p_cell"].min()] * (len(cells) == 2)
    assert 0.4 < least[0] < 0.92
    assert least[-1] > 0.95


def test_cells_that_are_bright_in_phase_contrast(mistakes):
    made = simulate(SimulationSettings(look="bright", frames=1, cells=90, radius=6, debris=0))
    cells = BrightDetector(5, FLAT).detect(made.images[0])
    missed, false = mistakes(cells, made.truth, 6)
    assert missed <= 0.03 * len(made.truth)
    assert false <= 0.15 * len(made.truth)  # most are tips of cells that lie out of view


def test_nuclei_above_each_other_are_parted_in_deep_voxels(balls, mistakes, detector_for):
    spacing, centres = (4, 1, 1), [(3, 20, 20), (7, 22, 21), (5, 45, 20), (5, 45, 36), (8, 20, 48)]
    stack = balls((12, 64, 64), centres, 8, spacing=spacing)
    detector = detector_for([stack], spacing)
    assert detector.radius == pytest.approx(8, rel=0.12)
    assert mistakes(detector.detect(stack), centres, 3, spacing) == (0, 0)


def test_simulated_nuclei_in_3d(mistakes, detector_for):
    size = {"shape": (14, 112, 112), "voxel_depth": 4, "radius": 7, "cells": 45}
    made = simulate(SimulationSettings(look="fluorescence", frames=1, debris=0, **size))
    cells = detector_for(made.images, (4, 1, 1)).detect(made.images[0])
    assert sum(mistakes(cells, made.truth, 7, (4, 1, 1))) <= 0.1 * len(made.truth)


@pytest.mark.parametrize("dtype", ["u1", ">u2", "i4", "f2", "f8"])
def test_the_type_of_the_pixels_does_not_matter(balls, mistakes, detector_for, dtype):
    image = (balls((120, 120), OTHERS, 8) // 3).astype(dtype)
    image.flags.writeable = False
    assert mistakes(detector_for([image]).detect(image), OTHERS, 2) == (0, 0)


def test_noise_alone_has_no_cells():
    noise = np.random.default_rng(0).normal(100, 5, (150, 150))
    assert len(BrightDetector(6, FLAT).detect(noise).likely()) == 0


def test_frames_may_come_in_any_order_and_on_any_thread(nuclei, detector_for):
    detector = detector_for(nuclei.images[::4])
    in_order = [detector.detect(image).outlines for image in nuclei.images]
    with ThreadPoolExecutor(3) as pool:
        backwards = [cells.outlines for cells in pool.map(detector.detect, nuclei.images[::-1])]
    assert backwards[::-1] == in_order
