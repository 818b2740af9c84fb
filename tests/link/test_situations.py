"""Situations in which trackers fail their users, each among a few cells that just wander."""

import numpy as np
import pandas as pd
import pytest

from napari_celltrack.link import solve
from napari_celltrack.link.linker import link_lineage
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.messages import heard
from napari_celltrack.model.movie import Calibration
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import to_table
from napari_celltrack.settings.link import LinkSettings

FRAMES = 24
FIELD = Scene(2, range(FRAMES), (400, 400))


def line(start, step, frames, unseen=()):
    return [None if k in unseen else np.add(start, np.multiply(step, k)) for k in range(frames)]


@pytest.fixture
def among(lab):
    """Links these tracks together with the bystanders."""

    def link(*tracks, **settings):
        return lab.link(lab.paths(*tracks, *lab.bystanders(FRAMES)), FIELD, **settings)

    return link


def family(born, unseen=(), unseen_too=()):
    return (
        (0, line((200, 200 - born), (0, 1), born)),
        (born, line((193, 200), (-1.5, 0.5), FRAMES - born, unseen)),
        (born, line((207, 200), (1.5, 0.5), FRAMES - born, unseen_too)),
    )


def test_a_cell_hidden_for_ten_frames_keeps_its_identity(lab, among):
    lineage = among((0, line((200, 180), (0.5, 1.5), FRAMES, unseen=range(7, 17))))
    cells = lineage.cells_of(lineage["track"][0])
    assert lineage["frame"][cells].tolist() == list(range(FRAMES))
    assert np.flatnonzero(lineage["interpolated"][cells]).tolist() == list(range(7, 17))
    assert lineage.positions(cells) == pytest.approx(np.array(line((200, 180), (0.5, 1.5), FRAMES)))
    assert lineage["confidence"][cells[12]] < lineage["confidence"][cells[3]]


def test_but_not_if_that_is_longer_than_the_longest_gap(among):
    lineage = among((0, line((200, 180), (0.5, 1.5), FRAMES, unseen=range(7, 17))), longest_gap=9)
    assert len(lineage.cells_of(lineage["track"][0])) == 7


@pytest.mark.parametrize(
    ("born", "unseen"), [(10, ()), (FRAMES - 1, ()), (1, ()), (10, (0, 1)), (10, (1, 2))]
)
def test_a_division_is_kept_at_the_movies_ends_and_with_a_daughter_missed(lab, among, born, unseen):
    lineage = among(*family(born, unseen))
    tracks, mother = lineage.tracks(), lineage["track"][0]
    daughters = tracks[tracks["parent_id"] == mother]
    assert tracks.loc[mother, "fate"] == Fate.DIVIDED
    assert daughters[["start", "end"]].to_numpy().tolist() == [[born, FRAMES - 1]] * 2
    assert len(tracks) == 8 + 3


def test_divisions_can_be_forbidden(lab, among):
    assert lab.n_divisions(among(*family(10), divisions=False)) == 0


def test_a_newborn_does_not_divide_before_the_least_age(lab, among):
    mother, one, other = family(8)
    one = (8, one[1][:6])
    next_ones = [(14, line((185, 203 + 7 * side), (-0.5, 1.5 * side), 10)) for side in (1, -1)]
    assert lab.n_divisions(among(mother, one, other, *next_ones, least_age=0)) == 2
    assert lab.n_divisions(among(mother, one, other, *next_ones, least_age=20)) == 1


@pytest.mark.parametrize("mother", [0, 1])
def test_the_mitotic_look_tells_which_cell_is_the_mother(lab, mother):
    two = [(0, line((200, x), (0, 0), FRAMES)) for x in (190, 210)]
    points = lab.paths(*two, (12, line((200, 200), (1, 0), 12)), *lab.bystanders(FRAMES))
    points["p_mitotic"] = np.where(points.index == mother * FRAMES + 11, 0.95, 0.02)
    lineage = lab.link(points, FIELD)
    assert np.flatnonzero(lineage.n_successors == 2).tolist() == [mother * FRAMES + 11]


def test_cells_that_cross_are_told_apart_by_their_motion(lab):
    rng = np.random.default_rng(0)
    runners = [(0, line(rng.uniform(0, 400, 2), rng.normal(0, 5, 2), FRAMES)) for _ in range(10)]
    # After the crossing, each is nearer to where the other was.
    two = (0, line((200, 142.5), (0, 5), FRAMES)), (0, line((201, 257.5), (0, -5), FRAMES))
    lineage = lab.link(lab.paths(*two, *runners))
    assert lineage.cells_of(lineage["track"][0]).tolist() == list(range(FRAMES))


@pytest.mark.parametrize("look", ["area", "brightness"])
def test_cells_that_change_places_are_told_apart_by_their_looks(lab, look):
    here, there = [(200, 198)] * 12, [(200, 202)] * 12
    points = lab.paths((0, here + there), (0, there + here), *lab.bystanders(FRAMES))
    sizes = np.repeat([100, 300, *np.linspace(120, 280, 8)], FRAMES)
    points[look] = sizes * np.random.default_rng(0).lognormal(0, 0.03, len(points))
    lineage = lab.link(points)
    assert lineage.cells_of(lineage["track"][0]).tolist() == list(range(FRAMES))


def test_a_trackers_link_settles_a_tie_but_a_wrong_one_is_broken(lab):
    before, after = [(200, 198), (200, 202)], [(198, 200), (202, 200)]
    two = [(0, [a] * 12 + [b] * 12) for a, b in zip(before, after, strict=True)]
    points = lab.paths(*two, *lab.bystanders(FRAMES))
    for first, second in ((12, FRAMES + 12), (FRAMES + 12, 12)):
        proposed = np.where(points["t"] > 0, points.index - 1, -1)
        proposed[[first, second]] = 11, FRAMES + 11
        proposed[[2 * FRAMES + 5, 3 * FRAMES + 5]] = 3 * FRAMES + 4, 2 * FRAMES + 4
        lineage = lab.link(points.assign(_proposed=proposed))
        assert lineage["previous"][[first, second]].tolist() == [11, FRAMES + 11]
        assert lineage["previous"][2 * FRAMES + 5] == 2 * FRAMES + 4
        assert 0.5 < lineage["confidence"][first] < 0.99
        assert lineage["_runner_up"][first] == FRAMES + 11
        assert lineage["p_runner_up"][first] == pytest.approx(
            1 - lineage["confidence"][first], abs=0.03
        )


def test_no_step_is_longer_than_the_longest(among):
    jumper = (0, [(200, 200)] * 12 + [(200, 212)] * 12)
    assert among(jumper)["previous"][12] == 11
    lineage = among(jumper, longest_step=8, longest_gap=0)
    assert lineage["previous"][12] == -1


def test_a_cell_that_ends_at_the_edge_has_left_and_one_inside_is_lost(among):
    lineage = among((0, line((25, 30), (-2, 0), 13)), (0, line((200, 200), (0, 1), 13)))
    fates = lineage.tracks()["fate"][lineage["track"][[0, 13]]]
    assert fates.tolist() == [Fate.LEFT, Fate.LOST]


def test_what_stays_put_is_kept_unless_the_detector_doubts_it(lab):
    still = [(0, line((200, x), (0, 0), FRAMES)) for x in (150, 250)]
    points = lab.paths(*still, *lab.bystanders(FRAMES))
    lineage = lab.link(points.assign(p_cell=np.where(points.index < FRAMES, 0.2, 0.9)), FIELD)
    assert not lineage["kept"][:FRAMES].any()
    assert (lineage["p_real"][:FRAMES] < 0.5).all()
    assert lineage["kept"][FRAMES:].all()


@pytest.mark.parametrize("blank", [[0], [9, 10], [FRAMES - 1]])
def test_blank_frames_are_bridged_and_keep_their_numbers(lab, blank):
    points = lab.paths(*lab.bystanders(FRAMES))
    points = points[~points["t"].isin(blank)]
    scene = Scene(2, range(70_000, 70_000 + FRAMES))
    table = to_table(lab.link(points.assign(t=points["t"] + 70_000), scene))
    frames = list(range(points["t"].min() + 70_000, points["t"].max() + 70_001))
    assert table.groupby("track_id")["t"].agg(list).tolist() == [frames] * 8


def test_one_frame_one_cell_and_no_cell(lab):
    assert len(lab.link(lab.paths(*lab.bystanders(1))).tracks()) == 8
    for frames in (1, 2, 20):
        assert len(lab.link(lab.paths(*lab.bystanders(frames, 1))).cells_of(1)) == frames
    assert lab.link(pd.DataFrame(columns=list("tyx")), FIELD).tracks().empty


@pytest.mark.parametrize("stage", ["jolts", "drifts"])
def test_identities_hold_when_the_stage_moves(lab, colony, stage):
    t = np.arange(60)[:, None]
    offsets = t // 10 % 2 * [30, -40] if stage == "jolts" else t * [7, 4]

    def moved(table):
        y, x = (table[["y", "x"]].to_numpy() + offsets[table["t"]]).T
        return table.assign(y=y, x=x)

    lineage = lab.link(moved(colony.points))
    steady = score(to_table(colony.lineage), colony.truth, 8)
    assert score(to_table(lineage), moved(colony.truth), 8)["tra"] > steady["tra"] - 0.01
    found = np.diff(lineage.records["drift"]["offsets"], axis=0)
    assert found == pytest.approx(np.diff(offsets, axis=0), abs=2.5)


def test_deep_voxels_are_linked_in_real_units(lab):
    truth = lab.grow(size=(150, 200, 200), cells=40, frames=15)
    points = lab.spoil(truth)
    scene = Scene(3, range(15), (31, 201, 201), Calibration(depth=5))
    table = to_table(lab.link(points.assign(z=points["z"] / 5), scene))
    cubic = to_table(lab.link(points, Scene(3, range(15), (151, 201, 201))))
    assert score(table.assign(z=table["z"] * 5), cubic, 0.01)["tra"] == 1


def test_a_crowd_beyond_the_solvers_limit_gets_a_valid_answer_and_a_notice(lab, monkeypatch):
    monkeypatch.setattr(solve, "LARGEST", 2000)
    rng, notices = np.random.default_rng(0), []
    crowd = rng.uniform(0, 100, (100, 1, 2)) + rng.normal(0, 4, (100, 5, 2)).cumsum(axis=1)
    lineage = lab.unlinked(lab.paths(*((0, walk) for walk in crowd)))
    with heard(notices.append):
        link_lineage(lineage, LinkSettings())
    assert "not proven" in notices[0]
    assert not lineage.records["link"]["proven"]
    assert (lineage["previous"] >= 0).sum() > 100


def test_populations_are_never_linked_to_each_other(lab):
    points = lab.paths(*lab.bystanders(FRAMES), *lab.bystanders(FRAMES, seed=1))
    lineage = lab.link(points.assign(population=(points.index >= 8 * FRAMES).astype(np.uint8)))
    table = to_table(lineage).groupby("track_id")["population"]
    assert table.nunique().tolist() == [1] * 16
