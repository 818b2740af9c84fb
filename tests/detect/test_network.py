from importlib import resources

import numpy as np
import pytest
from scipy.spatial import KDTree
from skimage import measure

from napari_celltrack.detect.network import NetworkDetector
from napari_celltrack.detect.network_cells import find_candidates
from napari_celltrack.detect.network_input import prepare, resize
from napari_celltrack.detect.network_maps import Maps, run_network
from napari_celltrack.detect.size import phase_radius
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

RADIUS = 12


def made(**given):
    return simulate(SimulationSettings(**{"frames": 1, "radius": RADIUS, "seed": 7, **given}))


@pytest.fixture(scope="module")
def dish():
    return made(shape=(420, 500), cells=60, cycle_time=50, debris=2)


def likely(image, radius=RADIUS):
    cells = NetworkDetector(radius).detect(image)
    return cells.take(cells.features["p_cell"] > 0.5)


def f1(positions, truth):
    distance, nearest = KDTree(truth[["y", "x"]]).query(positions)
    return 2 * len(set(nearest[distance < RADIUS])) / (len(positions) + len(truth))


def test_the_model_is_small():
    model = resources.files("napari_celltrack.detect").joinpath("phase.onnx")
    assert len(model.read_bytes()) < 3e6


def test_cells_are_found_and_outlined_among_debris(dish):
    cells = likely(dish.images[0])
    assert f1(cells.positions, dish.truth) > 0.93
    found, true = cells.labels(dish.labels[0].shape), dish.labels[0]
    assert ((found > 0) & (true > 0)).sum() / ((found > 0) | (true > 0)).sum() > 0.8
    assert cells.features["area"].sum() == np.count_nonzero(found)
    assert measure.label(found).max() == len(cells)


def test_rounded_cells_are_found_and_look_mitotic():
    movie = made(frames=10, cells=40, shape=(360, 360), cycle_time=40, death_rate=0.04)
    truth, found = movie.truth.query("t >= 4").sort_values("t"), []
    for t, true in truth.groupby("t"):
        cells = likely(movie.images[t])
        away, nearest = KDTree(cells.positions).query(true[["y", "x"]])
        found.append([away, cells.features["p_mitotic"][nearest]])
    distance, p_mitotic = np.hstack(found)
    for state in ("mitotic", "dying"):
        assert np.median(distance[truth["state"] == state]) < 2
        assert np.median(p_mitotic[truth["state"] == state]) > 0.5
    assert np.median(p_mitotic[truth["state"] == "normal"]) < 0.05


def test_debris_is_not_taken_for_cells(detector_for, mistakes):
    movie = made(frames=12, shape=(360, 360), cells=8, debris=4)
    detector = detector_for(movie.images[::2], cells="phase", radius=RADIUS)
    missed, false = mistakes(detector.detect(movie.images[5]), movie.truth.query("t == 5"), RADIUS)
    assert missed + false <= 2


@pytest.mark.parametrize(
    "change",
    [
        lambda image: image / 255,
        lambda image: image.astype(np.uint16) * 40 + 20_000,
        lambda image: image - 120.0,
        lambda image: image * np.linspace(0.4, 1, image.shape[1]),
    ],
    ids=["gain", "offset", "negative", "uneven light"],
)
def test_the_camera_and_the_lamp_do_not_matter(dish, change):
    assert f1(likely(change(dish.images[0])).positions, dish.truth) > 0.93


def test_positions_follow_the_scale(dish):
    image = dish.images[0]
    doubled = resize(image, (840, 1000))
    distance, _ = KDTree(likely(image).positions * 2 + 0.5).query(likely(doubled, 24).positions)
    assert np.median(distance) < 0.5


def test_tiles_leave_no_seam(dish):
    prepared = prepare(dish.images[0], RADIUS)
    whole, tiled = run_network(prepared), run_network(prepared, tile=256)
    assert np.abs(whole.centre - tiled.centre).max() < 0.01


@pytest.mark.parametrize(
    "image",
    [
        np.zeros((64, 64), np.uint8),
        np.full((90, 70), 1234.5),
        np.ones((1, 1)),
        np.random.default_rng(0).normal(100, 5, (200, 200)),
    ],
    ids=["black", "blank", "one pixel", "noise"],
)
def test_a_frame_without_cells_has_none(image):
    cells = likely(image)
    assert cells.positions.shape == (0, 2)
    assert {"p_cell", "p_mitotic", "area"} <= set(cells.features)
    assert phase_radius([image]) > 0


def test_slices_are_refused():
    with pytest.raises(CelltrackError, match="slices"):
        NetworkDetector(RADIUS).detect(np.zeros((5, 40, 40)))


@pytest.mark.parametrize(("centres", "n_cells"), [((20, 40), 2), ((20, 20), 1)])
def test_two_peaks_are_one_cell_if_both_point_to_one_centre(centres, n_cells):
    y, x = np.mgrid[:30, :60].astype(np.float32)
    peaks = [np.exp(-((y - 15) ** 2 + (x - at) ** 2) / 50) for at in (20, 40)]
    right = np.where(x < 30, *centres) - x
    cell = (np.abs(y - 15) < 6) & (np.abs(x - 30) < 18)
    found = find_candidates(Maps(cell * 1.0, np.maximum(*peaks), 0 * y, 15 - y, right))
    assert found.area.tolist() == [cell.sum()] or n_cells == 2
    assert np.allclose(found.positions, [[15, at] for at in centres[:n_cells]], atol=0.6)


@pytest.mark.parametrize("radius", [6, 14, 35])
def test_the_radius_is_found(radius):
    movie = made(radius=radius, shape=(20 * radius, 24 * radius), cells=25)
    true = np.sqrt(np.median(np.bincount(movie.labels.ravel())[1:]) / np.pi)
    assert phase_radius(list(movie.images)) == pytest.approx(true, rel=0.12)


def test_the_radius_is_found_from_one_colony_in_a_large_empty_frame():
    colony = made(radius=9, shape=(180, 180), cells=20, debris=0).images[0]
    frame = np.pad(colony, ((900, 20), (30, 1100)), "linear_ramp", end_values=np.median(colony))
    assert phase_radius([np.zeros_like(frame), frame]) == pytest.approx(9, rel=0.15)
