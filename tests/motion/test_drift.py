import numpy as np
import pytest

from napari_celltrack.motion.drift import Drift, estimate_shift


def frames(count, shift, seed=0, step=2.0, lost=0.1):
    """Cells about 25 px from their nearest, and the same a frame later, with some replaced."""
    rng, ndim = np.random.default_rng(seed), len(shift)
    side = 50 * count ** (1 / ndim)
    before = rng.uniform(0, side, (count, ndim))
    after = before + shift + rng.normal(0, step, before.shape)
    strangers = rng.random(count) < lost
    after[strangers] = rng.uniform(0, side, (strangers.sum(), ndim))
    return before, rng.permutation(after)


@pytest.mark.parametrize("count", [12, 100, 2000])
@pytest.mark.parametrize("shift", [(5, -6), (60, 80), (10, 50, -40)])
def test_a_drift_or_a_jolt_is_found(count, shift):
    assert estimate_shift(*frames(count, shift)) == pytest.approx(shift, abs=1.5)


@pytest.mark.parametrize(("step", "lost"), [(2, 0.1), (15, 0.1), (2, 0.8), (2, 1)])
def test_none_is_found_where_the_stage_stood_still(step, lost):
    assert not any(estimate_shift(*frames(40, (0, 0), s, step, lost)).any() for s in range(10))


def test_dirt_on_the_camera_does_not_hide_a_jolt():
    before, after = frames(60, (40, 30))
    dirt = frames(60, (0, 0), seed=1)[0][:25]
    shift = estimate_shift(np.vstack([before, dirt]), np.vstack([after, dirt]))
    assert shift == pytest.approx((40, 30), abs=1.5)


def test_a_few_cells_may_move_alike_by_themselves():
    assert not estimate_shift(*frames(3, (20, 20))).any()
    assert not estimate_shift(np.zeros((9, 2)), np.ones((9, 2))).any()


def test_drift_adds_up_across_blank_frames_and_in_deep_voxels():
    cells, spacing = frames(50, (0, 0, 0))[0], np.array([5, 1, 1])
    shifts = {7: (0, 0, 0), 8: (2, 0, 30), 11: (2, -40, 30)}
    positions = np.concatenate([cells / spacing + shift for shift in shifts.values()])
    drift = Drift.of_points(np.repeat(list(shifts), 50), positions, spacing)
    drift = Drift.from_records({"drift": drift.to_record()}, 3)
    expected = [shifts[t] for t in (7, 8, 8, 11, 11)]
    assert drift.at([0, 8, 10, 11, 99]) == pytest.approx(np.array(expected))
