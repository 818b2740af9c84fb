import numpy as np
import pytest

from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.scene import Scene
from napari_celltrack.settings import GlmbSettings
from napari_celltrack.track.glmb.tracker import GlmbTracker

FIELD = Scene(2, range(0), (330, 330))


def glmb(reject=True, **choices):
    return GlmbTracker(FIELD, GlmbSettings(**choices), reject=reject)


def looking(positions, p_mitotic):
    return Cells(np.array(positions, float), None, {"p_mitotic": np.array(p_mitotic, float)})


@pytest.fixture(scope="module")
def cluttered(crowd, follow):
    """30 cells, of which a fifth are missed, among 20 false detections in each frame."""
    random, frames, who = np.random.default_rng(1), [], []
    for cells in crowd(2, 30, 30):
        seen = np.flatnonzero(random.random(30) < 0.8)
        frames.append(np.r_[cells[seen], random.uniform(0, 330, (20, 2))])
        who += [*seen, *[-1] * 20]
    return follow(glmb(), frames), np.array(who)


def test_cells_are_told_from_clutter_and_followed(cluttered):
    result, who = cluttered
    assert result.kept[who >= 0].mean() > 0.95
    assert result.kept[who < 0].mean() < 0.06
    previous = np.array(result.previous)
    assert (who[previous] == who)[previous >= 0].mean() > 0.95


@pytest.mark.parametrize(
    ("name", "true", "within"),
    [("cells", 30, 1.5), ("clutter", 20, 1.5), ("detection", 0.8, 0.04), ("divisions", 0, 0.5)],
)
def test_the_figures_find_what_they_were_not_told(cluttered, name, true, within):
    summaries = [step.figures[name].summary() for step in cluttered[0].steps[-12:]]
    mean, low, high = np.mean(summaries, axis=0)
    assert mean == pytest.approx(true, abs=within)
    assert low - within <= true <= high + within


@pytest.mark.parametrize("variant", ["prediction", "update", "exact"])
def test_a_division_is_kept_though_a_daughter_is_missed_for_two_frames(variant, follow):
    other = (250, 250)
    frames = [looking([other, (100, 100)], [0.1, 0.9 if t == 4 else 0.1]) for t in range(5)]
    frames += [looking([other, (100, 96)], [0.1] * 2)] * 2
    frames += [looking([other, (100, 95), (100, 105)], [0.1] * 3)] * 4
    result = follow(glmb(variant=variant, step=2), frames)
    assert result.previous[11] == result.previous[16] == 9
    assert result.kept.all()


@pytest.mark.parametrize(("p_mitotic", "divides"), [(0.95, True), (0.05, False)])
def test_her_look_decides_whether_a_cell_divided_in_the_last_frame(p_mitotic, divides, follow):
    frames = [looking([(100, 100)], [p_mitotic if t == 5 else 0.05]) for t in range(6)]
    last = looking([(100, 99), (100, 106)], [0.05] * 2)
    result = follow(glmb(step=2, clutter=30), [*frames, last])
    assert result.previous[-2:] == [5, 5 if divides else -1]
    assert (result.steps[-1].figures["divisions"].summary()[0] > 0.5) == divides


def test_a_cell_that_enters_among_clutter_is_believed_in_hindsight(follow, crowd):
    frames = [[*cells, *[(300, 2 * t - 8)] * (t >= 5)] for t, cells in enumerate(crowd(2, 12, 4))]
    assert not follow(glmb(clutter=10), frames[:6]).kept[24]
    assert follow(glmb(clutter=10), frames).kept[24]


def test_the_users_own_cells_are_never_rejected(follow):
    frames = np.random.default_rng(0).uniform(0, 330, (5, 10, 2))
    assert follow(glmb(reject=False), frames).kept.all()


def test_cells_that_are_far_apart_are_independent_groups(follow, crowd):
    tracker = glmb()
    follow(tracker, crowd(n=200, n_frames=5))
    sizes = np.bincount(tracker.snapshot()["density/hypotheses/holders"])
    assert sizes.max() < 20


def test_the_exact_filter_refuses_a_large_problem(follow, crowd):
    with pytest.raises(CelltrackError, match='variant to "update"'):
        follow(glmb(variant="exact"), crowd(n=30))
