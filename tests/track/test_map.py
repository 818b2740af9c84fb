from itertools import combinations, product

import numpy as np
import pytest

from napari_celltrack.model.cells import Cells
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings import MapSettings
from napari_celltrack.track.map import MapTracker
from napari_celltrack.track.map_association import THRESHOLDS, Frame, Moves, associate

WELL = Scene(2, range(0), (200, 200))


def tracker(reject=True, **choices):
    return MapTracker(WELL, 4, MapSettings(step=1.5, **choices), reject=reject)


def doubted(*cells):
    *positions, p_cell = np.array(cells, float).T
    return Cells(np.transpose(positions), None, {"p_cell": p_cell})


@pytest.mark.parametrize("seed", range(12))
def test_the_choice_equals_brute_force_over_thresholds_and_associations(seed):
    random = np.random.default_rng(seed)
    ways = [(cell, -1) for cell in range(5)] + list(combinations(range(5), 2))
    # Every track may go to every cell, so the frame is one well.
    gains = {(track, *way): random.normal(0.5, 1.5) for track in range(3) for way in ways}
    p_cell = random.uniform(0.05, 0.95, 5)
    moves = Moves(*np.array(list(gains)).T, np.array(list(gains.values())))

    def log_posterior(rows, kept):
        total = np.log(np.where(kept, p_cell, 1 - p_cell)).sum()  # eq. 23
        for track in {*rows} - {-1}:
            cells = [cell for cell, row in enumerate(rows) if row == track]
            possible = len(cells) <= 2 and kept[cells].all()
            total += gains[(track, *cells, -1)[:3]] if possible else -np.inf
        return total

    best = max(
        log_posterior(rows, p_cell >= threshold)
        for rows in product(range(-1, 3), repeat=5)
        for threshold in THRESHOLDS
    )
    chosen = associate(Frame(moves, p_cell, np.empty((0, 2), int)))
    assert log_posterior(*chosen) == pytest.approx(best)


def test_a_weak_detection_is_a_cell_only_where_one_is_expected(follow):
    result = follow(tracker(), [[(50, 50)]] * 3 + [doubted((51, 50, 0.2), (150, 150, 0.2))])
    assert result.previous[-2:] == [2, -1]
    assert result.kept[-2:].tolist() == [True, False]


@pytest.mark.parametrize(("least_age", "second_split"), [(3, True), (4, False)])
def test_a_daughter_divides_only_from_the_least_age(least_age, second_split, follow):
    sisters = [(100, 96), (100, 104)]
    frames = [[(100, 100)]] * 2 + [sisters] * 3 + [[(100, 96), (97, 104), (104, 104)]]
    previous = follow(tracker(least_age=least_age), frames).previous
    assert previous[2:4] == [1, 1]
    assert previous[-2:] == [7, 7 if second_split else -1]


@pytest.mark.parametrize(
    ("choices", "kept"),
    [({}, False), ({"least_separation": 1.5}, True), ({"reject": False}, True)],
)
def test_of_two_detections_that_are_too_close_the_likelier_stays(choices, kept, follow):
    result = follow(tracker(**choices), [doubted((50, 50, 0.8), (50, 52, 0.9))])
    assert result.kept.tolist() == [kept, True]


@pytest.mark.parametrize(("new_cells", "followed"), [(1e-6, True), (0.5, False)])
def test_the_penalty_for_a_new_cell_sets_how_far_one_may_move(new_cells, followed, follow):
    previous = follow(tracker(new_cells=new_cells), [[(50, 50)]] * 3 + [[(50, 59)]]).previous
    assert previous[-1] == (2 if followed else -1)


def test_a_division_is_found_after_a_long_time_without_any(follow, crowd):
    path = crowd(n_frames=30, n=100)
    sisters = path[-2, 55] + np.array([(0, 4), (0, -4)])
    last = np.r_[np.delete(path[-1], 55, axis=0), sisters]
    field = MapTracker(Scene(2, range(0), (480, 480)), 8, MapSettings())
    assert follow(field, [*path[:-1], last]).previous[-2:] == [28 * 100 + 55] * 2
