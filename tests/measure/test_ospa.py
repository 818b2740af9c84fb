from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from napari_celltrack.measure.ospa import ospa, ospa2
from napari_celltrack.model.messages import CelltrackError


def tracks(*rows):
    return pd.DataFrame(rows, columns=["track_id", "t", "y", "x"])


def test_ospa_on_worked_examples():
    truth = tracks((1, 0, 0, 0), (2, 0, 0, 50), (1, 1, 0, 0), (1, 2, 0, 0), (1, 4, 0, 0))
    result = tracks((7, 0, 3, 4), (7, 1, 0, 0), (8, 1, 0, 90), (9, 1, 0, 99), (7, 2, 0, 11))
    # 5 off and one missed; two false; beyond the cut-off; nothing in either; nothing found.
    assert ospa(result, truth, 10).tolist() == pytest.approx([7.5, 20 / 3, 10, 0, 10])
    assert ospa(result, truth, 10, order=2)[0] == pytest.approx(np.sqrt((25 + 100) / 2))


def test_a_swap_and_a_break_cost_nothing_in_ospa_and_their_share_in_ospa2():
    truth = tracks(*[(i, t, 0, 50 * i) for i in (1, 2) for t in range(4)])
    swapped = truth.assign(track_id=[1, 1, 1, 2, 2, 2, 2, 1])
    broken = truth.assign(track_id=[1, 1, 3, 3, 2, 2, 2, 2])
    assert not ospa(swapped, truth, 10).any() and not ospa(broken, truth, 10).any()
    assert ospa2(swapped, truth, 10).tolist() == pytest.approx([0, 0, 0, 10 / 4])
    assert ospa2(broken, truth, 10)[3] == pytest.approx((0 + 10 / 2 + 10) / 3)
    assert ospa2(broken, truth, 10, window=2).tolist() == pytest.approx([0, 0, 5, 0])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("order", [1, 2])
def test_ospa2_equals_its_definition_by_brute_force(seed, order):
    random = np.random.default_rng(seed)
    paths = [random.uniform(0, 12, (n, 5, 2)) for n in (3, 4)]
    for path in paths:
        path[:, :4][random.random((len(path), 4)) < 0.3] = np.nan

    def apart(a, b):
        either = ~(np.isnan(a[:, 0]) & np.isnan(b[:, 0]))
        return np.fmin(np.linalg.norm(a - b, axis=1), 6)[either].mean()

    best = min(
        sum(apart(a, b) ** order for a, b in zip(paths[0], others, strict=False))
        for others in permutations(paths[1])
    )
    tables = [tracks(*[(*i, *p[i]) for i in np.ndindex(p.shape[:2])]).dropna() for p in paths]
    expected = ((best + 6**order) / 4) ** (1 / order)
    assert ospa2(*tables, 6, order=order)[4] == pytest.approx(expected)
    assert ospa2(*tables[::-1], 6, order=order)[4] == pytest.approx(expected)


def test_deep_voxels_count_and_an_empty_result_is_worst():
    truth = tracks((1, 70_000, 0, 0)).assign(z=0)
    assert ospa(truth.assign(z=1, x=3), truth, 10, z_scale=4).to_dict() == {70_000: 5}
    assert ospa2(truth[:0], truth, 10).tolist() == [10]


def test_bad_input_is_refused():
    truth = tracks((1, 0, 0, 0))
    with pytest.raises(CelltrackError, match="cut-off"):
        ospa(truth, truth, 0)
    with pytest.raises(CelltrackError, match="no column track_id"):
        ospa2(truth.drop(columns="track_id"), truth, 5)
