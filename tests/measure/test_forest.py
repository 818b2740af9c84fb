from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage.color import rgb2lab

from napari_celltrack.measure import kin
from napari_celltrack.measure.colouring import Colouring, choices
from napari_celltrack.measure.forest import Arrangement, Forest
from napari_celltrack.measure.newick import newick
from napari_celltrack.model import colours

# Machado, Oliveira and Fernandes 2009, in linear RGB: protanopia, deuteranopia and tritanopia.
BLINDNESS = [
    [[0.1523, 1.0526, -0.2049], [0.1145, 0.7863, 0.0992], [-0.0039, -0.0481, 1.0520]],
    [[0.3673, 0.8606, -0.2280], [0.2801, 0.6725, 0.0474], [-0.0118, 0.0429, 0.9689]],
    [[1.2555, -0.0767, -0.1788], [-0.0784, 0.9308, 0.1476], [0.0047, 0.6914, 0.3039]],
]


def forest_of(lineage, by="track", **arrangement):
    return Forest(Colouring.of(lineage, by), Arrangement(**arrangement))


def test_tips_take_rows_and_mothers_lie_between_their_daughters(family):
    branches = forest_of(family).branches
    assert branches["y"].tolist() == [1.5, 0.5, 2.5, 0, 1, 2, 3, 5]
    assert branches.loc[[2, 7], ["left", "right"]].to_numpy().tolist() == [[3, 9], [11, 19]]


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 10_000), st.sampled_from(["size", "depth", "confidence", "start"]))
def test_no_two_lines_cross(tracked, seed, order):
    random, tracks = np.random.default_rng(seed), {}
    waiting = [(0, start) for start in random.integers(0, 8, 4)]
    while waiting:
        mother, start = waiting.pop(random.integers(len(waiting)))
        end = start + random.integers(0, 6)
        tracks[len(tracks) + 1] = mother, [(t, 0, 0) for t in {start, end}]
        if end < 12 and random.random() < 0.6:
            waiting += [
                (len(tracks), end + random.integers(1, 3)) for _ in range(random.choice([2, 2, 3]))
            ]
    lines = forest_of(tracked(tracks), order=order).strokes.lines
    low, high = np.minimum(lines[:, :2], lines[:, 2:]), np.maximum(lines[:, :2], lines[:, 2:])
    flat = lines[:, 1] == lines[:, 3]
    assert len(lines) == len(tracks) + sum(mother > 0 for mother, _ in tracks.values())
    for a, b in combinations(range(len(lines)), 2):
        if flat[a] or flat[b]:
            assert not ((low[a] < high[b]) & (low[b] < high[a])).all()
        if flat[a] and flat[b] and low[a, 1] == low[b, 1]:
            assert min(high[a, 0], high[b, 0]) <= max(low[a, 0], low[b, 0])


def test_each_kind_of_event_is_marked_where_it_happens(family):
    with family.edit("Correct") as editor:
        editor.set("_corrected", family.cells_of(3)[2:5], np.uint8(1))
    assert {kind: points.tolist() for kind, points in forest_of(family).marks.items()} == {
        "division": [[3, 1.5], [9, 0.5], [11, 2.5]],
        "death": [[14, 0]],
        "entry": [[5, 5]],
        "exit": [[16, 2]],
        "lost": [[12, 5]],
        "gap": [[12, 3], [9, 5]],
        "doubtful link": [[12, 1]],
        "corrected": [[5, 2.5]],
    }


def test_branches_show_their_cycle_times_where_there_is_room(family):
    forest = forest_of(family)
    cycles = [label.text for label in forest.labels((5, 1), (0, 9)) if label.place == "end"]
    assert cycles == ["> 3", "6", "8"]
    assert forest.labels((5, 0.1), (0, 9)) == []


def test_families_are_sorted_and_filtered(family):
    def founders(**arrangement):
        return forest_of(family, **arrangement).families.index.tolist()

    assert founders(order="size") == founders(order="confidence") == [1, 8]
    assert founders(least_size=2) == founders(least_depth=2) == [1]
    assert founders(least_confidence=0.9) == founders(family=8, least_size=5) == [8]
    assert founders(least_depth=3) == []
    with family.edit("Doubt") as editor:
        editor.set("confidence", family.cells_of(8)[1], 0.2)
    assert founders(order="confidence") == [8, 1]


def test_newick(family, tracked):
    assert newick(forest_of(family)) == "((4:5,5:10)2:6,(6:5,7:8)3:8)1:3;\n8:7;\n"
    deep = {1: (0, [(0, 0, 0)])} | {
        i: (max(i // 2 * 2 - 2, 1), [(i // 2, 0, 0)]) for i in range(2, 2400)
    }
    assert newick(forest_of(tracked(deep))).count("(") == 1199  # deeper than Python may recurse


def test_every_colouring_reaches_the_strokes(family):
    with family.edit("Measure") as editor:
        editor.set("area", family.cells_of(5), np.arange(11.0))
    for by in choices(family):
        forest = forest_of(family, by)
        assert forest.strokes.colour.max() < len(forest.colouring.palette)
    assert len(set(forest_of(family, "family").strokes.colour)) == 2
    by_area = Colouring.of(family, "area")
    assert (np.diff(by_area.classes(family.cells_of(5))) > 0).all()
    assert (by_area.colours(family.cells_of(4)) == colours.GREY).all()
    details = forest_of(family, "confidence").details
    assert details.lines[details.colour == details.colour.min()].tolist() == [[11, 1, 12, 1]]


@pytest.mark.parametrize("eye", [np.eye(3), *BLINDNESS])
def test_colours_stay_apart_for_colour_blind_readers(family, eye):
    def seen(palette):
        linear = np.clip(palette[:, :3] ** 2.2 @ np.transpose(eye), 0, 1)
        return rgb2lab(linear ** (1 / 2.2))

    tracks = seen(colours.PALETTE)
    assert np.linalg.norm(tracks - np.roll(tracks, 1, axis=0), axis=1).min() > 25
    fates = seen(Colouring.of(family, "fate").palette[:-1])
    assert min(np.linalg.norm(a - b) for a, b in combinations(fates, 2)) > 15
    assert (np.diff(seen(colours.shades(6))[:, 0]) > 0).all()


def test_walking_among_relatives(family):
    def place(cell):
        return family["track"][cell], family["frame"][cell]

    cell = kin.cell_near(family, 3, 6)
    assert place(kin.mother(family, cell)) == (1, 2)
    assert place(kin.daughter(family, cell)) == (6, 11)
    assert place(kin.sister(family, cell, 1, np.array([1, 8]))) == (2, 6)
    assert place(kin.sister(family, 0, 1, np.array([1, 8]))) == (8, 5)
    assert [place(kin.line_in(family, cell, t)) for t in (0, 7, 19)] == [(1, 0), (3, 7), (6, 16)]
