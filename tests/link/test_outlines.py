"""What the linker learns from outlines, and what it mends in them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from napari_celltrack.correct.review import Queue
from napari_celltrack.link.linker import link_lineage
from napari_celltrack.link.masks import Masks
from napari_celltrack.link.mending import DOUBT, Doubt
from napari_celltrack.link.nearby import relink_near
from napari_celltrack.link.parting import Part
from napari_celltrack.model.cells import Shapes
from napari_celltrack.model.outline import Outline, draw
from napari_celltrack.model.pins import Pin, pin
from napari_celltrack.model.table import to_table
from napari_celltrack.settings.link import LinkSettings

FRAMES, SIDE = 30, 160
ONE, OTHER, PIECE = 1, 2, 3
Y, X = np.indices((SIDE, SIDE))


def ellipse(y, x, height=7, width=7):
    return ((Y - y) / height) ** 2 + ((X - x) / width) ** 2 <= 1


@pytest.fixture
def labels():
    """Two cells that touch in the middle, and six that wander around them."""
    rng, labels = np.random.default_rng(0), np.zeros((FRAMES, SIDE, SIDE), np.int32)
    homes = [(y, x) for y in (30, 130) for x in (30, 80, 130)]
    walks = homes + rng.normal(0, 1, (FRAMES, 6, 2)).cumsum(axis=0)
    for t, frame in enumerate(labels):
        frame[ellipse(70 + t / 2, 73)], frame[ellipse(70 + t / 2, 87)] = ONE, OTHER
        for label, place in enumerate(walks[t], start=10):
            frame[ellipse(*place)] = label
    return labels


def merged(labels, frames):
    faulty = labels.copy()
    faulty[frames][faulty[frames] == OTHER] = ONE
    return faulty


def cut(labels, frames):
    faulty = labels.copy()
    faulty[frames][(faulty[frames] == ONE) & (X < 73)] = PIECE
    return faulty


def linked(lineage, **settings):
    link_lineage(lineage, LinkSettings(**settings))
    return lineage


def agreement(lineage, labels):
    """The least share of a true cell's pixels, in any frame, that has its first track's id."""
    found = np.stack([lineage.labels(t) for t in range(len(labels))])
    shares = []
    for label in (ONE, OTHER):
        true, own = labels == label, found == found[0][labels[0] == label][0]
        within = tuple(range(1, labels.ndim))
        shares.append((true & own).sum(within) / (true | own).sum(within))
    return np.min(shares)


@pytest.mark.parametrize("fault", [merged, cut])
@pytest.mark.parametrize("frames", [slice(10, 11), slice(10, 14), slice(5, 21), slice(6, 24, 3)])
def test_merged_cells_are_parted_and_cut_ones_joined(lab, labels, fault, frames):
    lineage = linked(lab.outlined(fault(labels, frames)))
    table = to_table(lineage)
    assert table.groupby("track_id").size().tolist() == [FRAMES] * 8
    assert agreement(lineage, labels) > 0.9
    assert not table["interpolated"].any()
    assert table["area"].tolist() == [o.mask.sum() for o in lineage.outlines(table.index)]


def test_the_same_in_3d_and_when_the_stage_jolts_meanwhile(lab, labels):
    labels[12:] = np.roll(labels[12:], 15, axis=2)
    labels = np.pad(labels[:16, None].repeat(4, axis=1), [(0, 0), (3, 3), (0, 0), (0, 0)])
    lineage = linked(lab.outlined(merged(labels, slice(10, 14))))
    assert len(lineage.tracks()) == 8
    assert agreement(lineage, labels) > 0.9


@pytest.mark.parametrize("born", [2, 15, FRAMES - 1])
def test_a_true_division_is_not_mended_away(lab, labels, born):
    lineage = linked(lab.outlined(merged(labels, slice(born))))
    assert lineage["frame"][lineage.n_successors == 2].tolist() == [born - 1]
    assert lineage["kept"].all()


def test_mending_can_be_turned_off_afterwards_and_repeats_exactly(lab, labels):
    faulty = cut(merged(labels, slice(5, 8)), slice(20, 22))
    lineage = linked(lab.outlined(faulty))
    before, n_rows = to_table(lineage), lineage.columns.n_rows
    pd.testing.assert_frame_equal(to_table(linked(lineage)), before)
    assert lineage.columns.n_rows == n_rows
    linked(lineage, mend_outlines=False)
    seen = lineage.cells_in(6)[~lineage["interpolated"][lineage.cells_in(6)]]
    assert set(lineage.outlines(seen)) <= set(lab.outlined(faulty).outlines(range(8 * FRAMES - 1)))


def test_a_mending_outlasts_a_correction_of_it_or_beside_it(lab, labels):
    lineage = linked(lab.outlined(merged(labels, slice(10, 14))))
    cell = lab.cell_at(lineage, 11, 75, 73)
    with lineage.edit("Check") as editor:
        pin(editor, cell, Pin.WAY_IN)
    with lineage.edit("Spread") as editor:
        assert relink_near(lineage, cell).apply(editor)
    assert agreement(lineage, labels) > 0.9
    linked(lineage)
    assert lineage["kept"][cell]
    assert len(lineage.cells()) == 8 * FRAMES
    assert agreement(lineage, labels) > 0.9


def test_an_outline_that_the_user_has_pinned_is_not_mended(lab, labels):
    lineage = lab.outlined(merged(labels, slice(10, 11)))
    cell = lab.cell_at(lineage, 10, 75, 80)
    with lineage.edit("Paint") as editor:
        pin(editor, cell, Pin.OUTLINE)
    assert linked(lineage)["kept"][cell]


def test_a_missed_cell_gets_an_outline(lab, labels):
    faulty = labels.copy()
    faulty[10:13][faulty[10:13] == ONE] = 0
    lineage = linked(lab.outlined(faulty))
    assert lineage["frame"][lineage["interpolated"]].tolist() == [10, 11, 12]
    assert agreement(lineage, labels) > 0.85


def test_a_weak_branch_is_no_daughter(lab, labels):
    for t in (11, 12, 15, 17, 18):
        labels[t][ellipse(72, 58, 5, 5)] = PIECE
    lineage = linked(lab.outlined(labels, p_cell=lambda label: 0.5 if label == PIECE else 0.97))
    assert len(lineage.cells()) == 8 * FRAMES
    assert len(lineage.tracks()) == 8


def test_the_users_masks_stay_as_they_are_and_doubts_are_noted(lab, labels):
    masks = cut(merged(labels, slice(5, 8)), slice(20, 22))
    masks[15][masks[15] == 10] = 0
    masks[25, 55, 110] = 99
    lineage = lab.outlined(masks, source="masks")
    brought = lineage.cells()
    outlines = lineage.outlines(brought)
    linked(lineage)
    assert lineage["kept"][brought].all()
    assert lineage.outlines(brought) == outlines
    added = np.setdiff1d(lineage.cells(), brought)
    assert lineage["interpolated"][added].all()
    assert 15 in lineage["frame"][added]
    assert lineage.outlines(added) == [None] * len(added)
    assert lineage["frame"][lineage[DOUBT] == Doubt.MERGED].tolist() == [5, 6, 7]
    assert lineage["frame"][lineage[DOUBT] == Doubt.FRAGMENT].tolist() == [20, 21]
    assert lab.n_divisions(lineage) == 0


def test_shapes_tell_apart_cells_of_one_size_and_eccentricity(lab, labels):
    labels[labels < 10] = 0
    for t, frame in enumerate(labels):
        tall, wide = [(80, 69), (80, 91)] if t < 15 else [(69, 79), (91, 81)][::-1]
        frame[ellipse(*tall, 10, 4)], frame[ellipse(*wide, 4, 10)] = ONE, OTHER
    assert agreement(linked(lab.outlined(labels, source="masks")), labels) == 1


@settings(max_examples=50, deadline=None, derandomize=True)
@given(data=st.data(), ndim=st.sampled_from([2, 3]))
def test_shared_pixels_are_counted_rightly(data, ndim):
    def numbers(low, high):
        return data.draw(st.tuples(*[st.integers(low, high)] * ndim))

    one, other = (
        Outline.pack(numbers(3, 6), data.draw(arrays(bool, numbers(1, 5)))) for _ in range(2)
    )
    shift = np.array(numbers(-3, 3))
    masks = Masks([one, None, other], np.zeros((3, ndim)), np.zeros((3, ndim)))
    moved = one._replace(corner=tuple(one.corner + shift))
    a, b = (draw(np.zeros((14,) * ndim, bool), [o], [1]) for o in (moved, other))
    assert masks.shared([0, 1], [2, 2], shift).tolist() == [(a & b).sum(), 0]
    assert masks.size.tolist() == [a.sum(), 0, b.sum()]


def test_a_part_is_measured_like_any_cell():
    mask = ellipse(50, 60, 5, 12) | ellipse(56, 68)
    part, shapes = Part.of(np.argwhere(mask).T), Shapes.of(mask)
    assert np.array_equal(part.outline.pixels, np.argwhere(mask))
    assert part.centre == pytest.approx(shapes.centroid[0])
    assert part.eccentricity == pytest.approx(shapes.eccentricity[0])


def test_quick_cells_that_merge_keep_their_tracks_though_they_never_overlap(lab):
    rng, labels = np.random.default_rng(0), np.zeros((9, SIDE, SIDE), np.int32)
    for t, frame in enumerate(labels):
        apart = 4 + 3 * abs(t - 4)
        for label, y in enumerate([80 - apart, 80 + apart, 15, 35, 125, 145], start=1):
            frame[ellipse(y, 20 + 14 * t + (label > OTHER) * rng.normal(0, 3), 4, 4)] = label
    lineage = linked(lab.outlined(merged(labels, slice(4, 5))), remove_drift=False)
    assert lineage.tracks()[["start", "end"]].to_numpy().tolist() == [[0, 8]] * 6


def test_a_cell_that_fades_away_is_not_carried_on_by_glimpses(lab, labels):
    faded = labels[10:] == ONE
    labels[10:][faded] = 0
    for t in (10, 14, 18, 22, 26):
        labels[t][faded[t - 10]] = PIECE
    lineage = linked(lab.outlined(labels, p_cell=lambda label: 0.35 if label == PIECE else 0.97))
    assert lineage.tracks().loc[lineage["track"][0], "end"] <= 10


def rounded_up(lineage, frames, *place, **chances):
    """The cell nearest to a place has these looks in these frames, and all others look normal."""
    with lineage.edit("Look") as editor:
        for name, chance in chances.items():
            editor.set(name, lineage.cells(), np.float32(0.002))
            for t in frames:
                cells = lineage.cells_in(t)
                distance = np.linalg.norm(lineage.positions(cells) - place, axis=1)
                editor.set(name, cells[distance.argmin()], np.float32(chance))
    return lineage


def test_a_cell_that_looked_dying_and_then_divides_was_mitotic(lab, labels):
    lineage = lab.outlined(merged(labels, slice(15)))
    table = to_table(linked(rounded_up(lineage, [12, 13, 14], 77, 80, p_mitotic=0.2, p_dying=0.7)))
    assert table.loc[table["state"] != "normal", "t"].tolist() == [12, 13, 14]
    assert set(table["state"]) == {"normal", "mitotic"}


@pytest.mark.parametrize(
    ("frames", "fate", "state"), [([12, 13, 14], "died", "dying"), ([14], "lost", "mitotic")]
)
def test_a_cell_that_stays_rounded_and_then_vanishes_has_died(lab, labels, frames, fate, state):
    labels[labels == OTHER] = 0
    labels[15:][labels[15:] == ONE] = 0
    lineage = rounded_up(lab.outlined(labels), frames, 77, 73, p_mitotic=0.6, p_dying=0.3)
    table = to_table(linked(lineage))
    assert table.loc[lab.cell_at(lineage, 14, 77, 73), ["fate", "state"]].tolist() == [fate, state]
    assert (table["state"] == state).sum() == len(frames)


def test_a_division_is_in_doubt_if_the_mother_never_rounded_up(lab, labels):
    def parting(frames):
        lineage = lab.outlined(merged(labels, slice(15)))
        linked(rounded_up(lineage, frames, 77, 80, p_mitotic=0.9))
        return lineage, lab.cell_at(lineage, 14, 77, 80), lab.cell_at(lineage, 15, 77, 73)

    lineage, mother, _ = parting([11, 12])
    assert lineage["p_division"][mother] > 0.95
    lineage, mother, daughter = parting([])
    assert lab.n_divisions(lineage) == 1
    assert lineage["p_division"][mother] < 0.8
    assert lineage["p_start"][daughter] == pytest.approx(1 - lineage["confidence"][daughter], 0.1)
    assert Queue(lineage).current().code == "FM"
    with lineage.edit("Check") as editor:
        pin(editor, mother, Pin.WAY_OUT)
    assert linked(lineage)["p_division"][mother] > 0.99


def test_a_division_soon_after_another_comes_first_in_the_review(lab, labels):
    faulty = merged(labels, slice(10))
    faulty[14:][(faulty[14:] == ONE) & (X < 73)] = PIECE
    faulty[20:][(faulty[20:] == 10) & (np.roll(faulty[20:], 7, axis=2) == 10)] = 20
    lineage = linked(lab.outlined(faulty), mend_outlines=False)
    mothers = np.flatnonzero(lineage.n_successors == 2)
    assert lineage["frame"][mothers].tolist() == [9, 13, 19]
    assert lineage["p_division"][mothers[1]] < 0.8 < lineage["p_division"][mothers[2]]
    assert lineage["previous"][Queue(lineage).current().cell] == mothers[1]


@pytest.mark.parametrize(("speed", "merges"), [(0, True), (2, False)])
def test_false_sisters_are_offered_as_one_cell_only_if_they_stay_together(
    lab, labels, speed, merges
):
    for t in range(17, FRAMES):
        other = labels[t] == OTHER
        labels[t][other] = 0
        labels[t][np.roll(other, speed * (t - 16), axis=1)] = OTHER
    lineage = linked(rounded_up(lab.outlined(merged(labels, slice(15))), [], 0, 0, p_mitotic=0))
    doubt = Queue(lineage).current()
    assert (doubt.code, doubt.change.merges) == ("FM", merges)
