import numpy as np
import pytest
from pytest import approx

from napari_celltrack.measure.measurements import measure
from napari_celltrack.measure.units import Units
from napari_celltrack.settings.measure import CalibrationSettings

CORNER = {1: (0, [(0, 0, 0), (1, 0, 3), (2, 4, 3)])}


def test_a_corner_gives_the_values_worked_out_by_hand(tracked):
    m = measure(tracked(CORNER, pixel_size=2, frame_interval=30))
    track = m["tracks"].iloc[0]
    assert (m.units.length, m.units.time) == ("µm", "min")
    assert track[["path_length", "displacement", "duration", "mean_speed"]].tolist() == [
        14,
        10,
        1,
        14,
    ]
    assert track[["tortuosity", "confinement_ratio", "turning_angle"]].tolist() == approx(
        [1.4, 1 / 1.4, 90]
    )
    assert m["cells"]["speed"].tolist()[1:] == [12, 16]
    assert m["cells"]["direction"].tolist()[1:] == [0, 90]
    assert m["cells"]["x"].tolist() == [0, 6, 6]
    assert m["frames"]["mean_speed"].tolist()[1:] == [12, 16]


def test_unknown_calibration_stays_in_pixels_and_frames(tracked):
    m = measure(tracked(CORNER))
    assert m["summary"].set_index("measure").loc["mean speed"].tolist() == [3.5, "px/frame"]
    half_known = measure(tracked(CORNER, frame_interval=120))["summary"].set_index("measure")
    assert half_known.loc["mean speed"].tolist() == [1.75, "px/min"]


def test_deep_voxels_count_at_their_real_depth(tracked):
    m = measure(tracked({1: (0, [(0, 0, 0, 0), (1, 1, 0, 12)])}, pixel_size=0.5, depth=5))
    assert m["tracks"]["path_length"].item() == 6.5


@pytest.mark.parametrize("filled", [False, True])
def test_a_gap_neither_speeds_a_cell_up_nor_straightens_it(tracked, filled):
    points = [(0, 0, 0), (1, 0, 2), (2, 2, 2), *[(3, 4, 2), (4, 6, 2)] * filled, (5, 8, 2)]
    lineage = tracked({1: (0, points)})
    with lineage.edit("Fill") as editor:
        editor.set("interpolated", lineage.cells_in(3, 5), True)
    m = measure(lineage)
    assert m["tracks"][["mean_speed", "turning_angle"]].to_numpy().tolist() == [[2, 90]]
    assert m["msd"]["pairs"].tolist() == [2, 1, 1, 1, 1]
    assert m["frames"]["count"].tolist() == [1] * 6


def test_the_stage_s_motion_is_left_out(tracked):
    lineage = tracked({1: (0, [(0, 0, 0), (1, 0, 1), (2, 50, 2), (3, 50, 3)])})
    with lineage.edit("Drift") as editor:
        editor.set_record("drift", {"start": 0, "offsets": [[0, 0], [0, 0], [50, 0], [50, 0]]})
    m = measure(lineage)
    assert m["cells"]["speed"].tolist()[1:] == [1, 1, 1]
    assert m["cells"]["y"].tolist() == [0, 0, 50, 50]


def test_uneven_frame_times_are_used_and_can_be_rescaled(tracked):
    minutes = [0, 1, 2, 7, 8]
    lineage = tracked({1: (0, [(t, 0, 3 * at) for t, at in enumerate(minutes)])})
    with lineage.edit("Times") as editor:
        record = {"frames": list(range(5)), "seconds": [60 * at for at in minutes]}
        editor.set_record("frame_times", record)
    m = measure(lineage)
    assert m["cells"]["speed"].tolist()[1:] == [3] * 4
    assert m["msd"]["msd"].tolist() == approx((3 * m["msd"]["lag_time"]) ** 2)
    assert [m.units.frame_at(at) for at in (2.1, 6, 10)] == [2, 3, 6]
    slower = Units.of(lineage, CalibrationSettings(frame_interval=120))
    assert slower.times([3, 4]).tolist() == [14, 16]


@pytest.mark.parametrize("ndim", [2, 3])
def test_random_walks_give_their_msd_and_diffusion_coefficient(tracked, ndim):
    random = np.random.default_rng(0)
    walks = random.normal(0, np.sqrt(2 * 1.5), (150, 40, ndim)).cumsum(axis=1)
    seen = random.random((150, 40)) > 0.1
    paths = [
        [(t, *walk[t]) for t in np.flatnonzero(s)] for walk, s in zip(walks, seen, strict=True)
    ]
    m = measure(tracked({i + 1: (0, path) for i, path in enumerate(paths)}))
    for lag in (1, 2, 7):
        squares = ((walks[:, lag:] - walks[:, :-lag]) ** 2).sum(axis=2)[
            seen[:, lag:] & seen[:, :-lag]
        ]
        row = m["msd"].set_index("lag").loc[lag]
        assert row[["msd", "sd", "pairs"]].tolist() == approx(
            [squares.mean(), squares.std(ddof=1), len(squares)]
        )
    assert m.figure("mean motility coefficient") == approx(1.5, rel=0.08)
    assert m["tracks"]["turning_angle"].mean() == approx(90, abs=2)
