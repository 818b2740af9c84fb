import numpy as np
import pytest
from scipy.spatial import KDTree

from napari_celltrack.detect.vetting import FEATURES
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

STILL_CELL, DIRT = (100, 30), (100, 90)
LOOKS = {"phase": "phase", "bright": "fluorescence", "ring": "ring"}


@pytest.fixture(scope="module", params=LOOKS)
def filmed(request):
    """A kind of cells, and a movie of them."""
    size = {"frames": 7, "shape": (170, 170), "cells": 14, "radius": 9, "debris": 0}
    return request.param, simulate(SimulationSettings(look=LOOKS[request.param], seed=5, **size))


def test_counts_hold_as_the_lamp_flickers_and_the_dye_bleaches(filmed, detector_for):
    kind, made = filmed
    lamp = np.linspace(1, 1 / 3, 7) * [1, 1.3, 0.7, 1.2, 0.8, 1.3, 1]
    noise = np.random.default_rng(0).normal(0, 1, made.images.shape)
    counts = []
    for movie in (made.images, (made.images * lamp[:, None, None] + noise).round()):
        detector = detector_for(movie[::2], cells=kind, radius=8)
        counts.append([len(detector.detect(image).likely()) for image in movie])
    assert np.abs(np.diff(counts, axis=0)).max() <= 1
    assert sum(counts[1]) >= 0.85 * len(made.truth)


@pytest.mark.parametrize("value", [0, 1000, np.nan])
def test_a_blank_frame_has_no_cells_and_spoils_no_other(filmed, detector_for, mistakes, value):
    kind, made = filmed
    blank = np.full(made.images[0].shape, value)
    detector = detector_for([blank, *made.images[::3], blank], cells=kind, radius=8)
    nothing, cells = detector.detect(blank), detector.detect(made.images[0])
    assert nothing.positions.shape == (0, 2)
    assert tuple(nothing.features) == tuple(cells.features) == FEATURES
    assert mistakes(cells, made.truth.query("t == 0"), 8)[0] <= 1
    for name in ("p_cell", "p_mitotic", "p_dying"):
        assert ((cells.features[name] >= 0) & (cells.features[name] < 1)).all()


def crawling(balls, step):
    """Frames with cells that move, one that sits still, and a bright scratch."""
    for t in range(5):
        centres = [(20 + step * t, x) for x in (20, 50, 80, 110)] + [STILL_CELL]
        image = balls((130, 130), centres, 8, seed=t)
        image[97:103, 72:108] += 900
        yield image, centres


def test_dirt_goes_and_a_cell_that_sits_still_stays(balls, mistakes, detector_for):
    frames, centres = zip(*crawling(balls, 10), strict=True)
    assert mistakes(detector_for(frames[:1], radius=8).detect(frames[0]), centres[0], 2)[1] > 0
    assert mistakes(detector_for(frames, radius=8).detect(frames[2]), centres[2], 2) == (0, 0)


def test_where_nothing_moves_nothing_is_dirt(balls, mistakes, detector_for):
    frames, centres = zip(*crawling(balls, 0), strict=True)
    assert mistakes(detector_for(frames, radius=8).detect(frames[2]), centres[2], 2)[0] == 0


def test_margin_and_size_limits(balls, detector_for):
    image = np.maximum(balls((100, 100), [(9, 50), (50, 25)], 8), balls((100, 100), [(70, 70)], 13))

    def rows(**limits):
        cells = detector_for([image], cells="bright", radius=8, **limits).detect(image)
        return sorted(cells.positions[:, 0].round())

    assert rows() == [9, 50, 70]
    assert rows(margin=12) == [50, 70]
    assert rows(largest=2) == [9, 50]


def test_a_light_field_is_divided_out_and_brightness_stays_raw(balls, mistakes, detector_for):
    centres = [(25, 25), (25, 70), (70, 40)]
    light = np.random.default_rng(0).uniform(0.2, 1, (10, 10)).repeat(10, 0).repeat(10, 1)
    image = balls((100, 100), centres, 8) * light
    cells = detector_for([image], cells="bright", radius=8, light_field=light).detect(image)
    assert mistakes(cells, centres, 1) == (0, 0)
    assert cells.features["brightness"][0] == pytest.approx(
        image[cells.labels(light.shape) == 1].mean()
    )


def test_pixels_without_a_number_are_passed_over(nuclei, mistakes, detector_for):
    image = nuclei.images[0].astype(np.float32)
    image[::17, ::13], image[3, 3] = np.nan, np.inf
    cells = detector_for([image]).detect(image)
    assert mistakes(cells, nuclei.truth.query("t == 0"), 3) == (0, 0)


@pytest.mark.parametrize("kind", ["phase", "bright"])
def test_mitotic_cells_look_so(detector_for, kind):
    size = {"frames": 6, "shape": (300, 300), "cells": 45, "radius": 10, "cycle_time": 30}
    made = simulate(SimulationSettings(look=LOOKS[kind], death_rate=0, seed=8, **size))
    cells = detector_for(made.images[::2], cells=kind, radius=10).detect(made.images[5]).likely()
    true = made.truth.query("t == 5")
    p_mitotic = cells.features["p_mitotic"][KDTree(cells.positions).query(true[["y", "x"]])[1]]
    mitotic = p_mitotic[true["state"] == "mitotic"]
    normal = p_mitotic[(true["state"] == "normal") & (true["parent_id"] == 0)]  # no newborn
    assert (mitotic[:, None] > normal).mean() > 0.75
    assert np.median(normal) < 0.05
