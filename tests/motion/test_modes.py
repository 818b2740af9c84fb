import numpy as np
import pandas as pd
import pytest

from napari_celltrack.model.movie import Calibration
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import from_table, to_table
from napari_celltrack.motion.drift import Drift
from napari_celltrack.motion.modes import FEATURES, describe_motion, predictions
from napari_celltrack.settings import MotionSettings


def table_of(paths):
    t, track = np.indices(paths.shape[:2]).reshape(2, -1)
    ndim = paths.shape[-1]
    table = pd.DataFrame(paths.reshape(-1, ndim), columns=["z", "y", "x"][-ndim:])
    return table.assign(track_id=track + 1, t=t, parent_id=0)


def test_each_cell_is_told_by_how_she_moves_whatever_the_stage_does(circling):
    random, t = np.random.default_rng(0), np.arange(50)[:, None, None]
    gliding = t * np.array([2.0, 2]) + random.normal(0, 0.1, (50, 8, 2))
    wandering, still = random.normal(0, 2, (50, 8, 2)).cumsum(axis=0), np.zeros((50, 8, 2))
    stage = random.normal(0, 20, (50, 2))
    paths = np.hstack([circling(n=8, frames=50), gliding, wandering, still]) + stage[:, None]
    lone = pd.DataFrame([{"track_id": 33, "t": 3, "y": 0.0, "x": 0.0, "parent_id": 0}])
    lineage = from_table(pd.concat([table_of(paths), lone], ignore_index=True))
    with lineage.edit("Drift") as editor:
        editor.set_record("drift", Drift(0, stage).to_record())
    describe_motion(lineage, MotionSettings())
    weights = to_table(lineage).groupby("track_id")[list(FEATURES)].mean()
    assert weights.loc[33].isna().all()
    np.testing.assert_allclose(weights[:32].sum(axis=1), 1, atol=1e-5)
    told = weights[:32].idxmax(axis=1).tolist()
    assert told == ["turning"] * 8 + ["going_straight"] * 8 + ["wandering"] * 16


@pytest.mark.parametrize("kind", ["imm", "kalman", "autoregressive"])
def test_predictions_come_from_the_past_alone_and_in_pixels(kind):
    paths = np.arange(30)[:, None, None] * np.array([[0.5, 2, 0], [0, -1, 2]])
    paths[26:] += 100
    scene = Scene(3, range(30), None, Calibration(depth=4))
    lineage = from_table(table_of(paths), scene)
    cells, means, covariances = predictions(lineage, 25, MotionSettings(filter=kind))
    assert lineage["track"][cells].tolist() == [1, 2]
    np.testing.assert_allclose(means, paths[26] - 100, atol=0.7)
    assert covariances[1, 0, 0] < covariances[1, 1, 1] / 8


def test_a_frame_without_cells_has_no_predictions():
    table = table_of(np.zeros((4, 1, 2)))
    lineage = from_table(table[table["t"] != 2])
    assert predictions(lineage, 2, MotionSettings())[1].shape == (0, 2)
