import pandas as pd
import pytest

from napari_celltrack.measure.accuracy import score
from napari_celltrack.measure.errors import list_errors
from napari_celltrack.measure.pairing import Pairing

# Track: its mother, and the stretches (first frame, stop, row) that it runs along.
TRUTH = {
    1: (0, (0, 10, 10)),
    2: (1, (10, 20, 0)),
    3: (1, (10, 20, 20)),
    4: (0, (0, 20, 40)),
    5: (0, (0, 20, 60)),
    6: (0, (0, 8, 80)),
    7: (0, (8, 20, 100)),
}
MISTAKES = {
    "none": ({}, []),
    "a point is missed": ({4: (0, (0, 9, 40), (10, 20, 40))}, []),
    "a division is late": (
        {1: (0, (0, 10, 10), (10, 12, 0)), 2: (1, (12, 20, 0)), 3: (1, (12, 20, 20))},
        [],
    ),
    "an id changes over a gap": ({4: (0, (0, 9, 40)), 8: (4, (10, 20, 40))}, []),
    "a cell is missed": ({7: None}, [("MN", 8)]),
    "a cell is found late": ({7: (0, (14, 20, 100))}, [("MN", 8)]),
    "dirt is tracked": ({8: (0, (3, 9, 200))}, [("FN", 3)]),
    "a daughter is a stranger": (
        {1: (0, (0, 10, 10), (10, 20, 0)), 2: None, 3: (0, (10, 20, 20))},
        [("MM", 9)],
    ),
    "a daughter is missed": ({1: (0, (0, 10, 10), (10, 20, 0)), 2: None, 3: None}, [("MM", 9)]),
    "a stranger is a daughter": (
        {5: (0, (0, 8, 60)), 7: (5, (8, 20, 100)), 8: (5, (8, 20, 60))},
        [("FM", 7)],
    ),
    "a track breaks": ({4: (0, (0, 9, 40)), 8: (0, (11, 20, 40))}, [("ET", 8)]),
    "a track stops": ({4: (0, (0, 9, 40))}, [("ET", 8)]),
    "a track outlives its cell": ({6: (0, (0, 15, 80))}, [("LT", 7)]),
    "a track takes a new cell": ({6: (0, (0, 8, 80), (8, 20, 100)), 7: None}, [("LT", 7)]),
    "two tracks cross": (
        {4: (0, (0, 5, 40), (5, 20, 60)), 5: (0, (0, 5, 60), (5, 20, 40))},
        [("SW", 5)],
    ),
    "a track takes its neighbour": (
        {4: (0, (0, 5, 40), (5, 20, 60)), 5: (0, (0, 5, 60)), 8: (0, (5, 20, 40))},
        [("SW", 5)],
    ),
}


def table(changes):
    rows = [
        (track, t, y, 5.0, told[0])
        for track, told in (TRUTH | changes).items()
        if told
        for first, stop, y in told[1:]
        for t in range(first, stop)
    ]
    return pd.DataFrame(rows, columns=["track_id", "t", "y", "x", "parent_id"])


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_mistake_is_one_error_of_its_kind(mistake):
    changes, expected = MISTAKES[mistake]
    errors = list_errors(Pairing(table(changes), table({}), 4))
    assert list(zip(errors["error"], errors["t"], strict=True)) == expected


@pytest.mark.parametrize(
    ("mistake", "valid", "trees"),
    [
        ("a division is late", 7, 5),
        ("a daughter is a stranger", 5, 4),
        ("a stranger is a daughter", 6, 3),
        ("two tracks cross", 5, 3),
    ],
)
def test_valid_counts_tracks_and_trees_counts_whole_families(mistake, valid, trees):
    figures = score(table(MISTAKES[mistake][0]), table({}), 4)
    assert (figures["valid"], figures["trees"]) == pytest.approx((valid / 7, trees / 5), abs=1e-4)


def test_an_empty_result_misses_everything():
    errors = list_errors(Pairing(table({}).head(0), table({}), 4))
    assert errors["error"].value_counts().to_dict() == {"MN": 5, "MM": 1}
