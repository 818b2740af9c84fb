import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from napari_celltrack.model.matching import NO_PAIRS, Pairs, best_matching


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("ties", [False, True])
def test_the_matching_is_as_good_as_the_hungarian_methods(seed, ties):
    random = np.random.default_rng(seed)
    values = random.normal(1, 2, (30, 25)) * (random.random((30, 25)) < 0.01 * (seed + 3))
    values = values.round() if ties else values
    chosen = best_matching(Pairs(*np.nonzero(values), values[values != 0]))
    gains = values.clip(0)
    assert chosen.values.sum() == pytest.approx(gains[linear_sum_assignment(-gains)].sum())
    assert len({*chosen.tracks}) == len({*chosen.cells}) == len(chosen.values)


def test_pairs_are_looked_up_and_there_may_be_none():
    pairs = Pairs(np.array([2, 0]), np.array([1, 5]), np.array([0.3, 0.7]))
    asked = np.array([0, 2, 2, 9]), np.array([5, 5, 1, 9])
    assert pairs.lookup(*asked).tolist() == [0.7, 0, 0.3, 0]
    assert not NO_PAIRS.lookup(*asked).any()
    assert not len(best_matching(NO_PAIRS).values)
