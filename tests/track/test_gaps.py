import numpy as np
import pandas as pd

from napari_celltrack.model.outline import Outline
from napari_celltrack.model.pins import Pin, pin
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import from_table, to_table
from napari_celltrack.motion.drift import Drift
from napari_celltrack.track.gaps import fill_gaps

STEADY = Drift(0, np.zeros((1, 2)))


def lineage_of(*rows):
    table = pd.DataFrame(rows, columns=["track_id", "t", "y", "x", "parent_id"])
    return from_table(table, Scene(2, range(9), (40, 40)))


def filled(lineage, drift=STEADY, outlines=False):
    """The rows that were added."""
    with lineage.edit("Fill") as editor:
        fill_gaps(editor, drift, outlines=outlines)
    table = to_table(lineage)
    return table[table["interpolated"]].iloc[:, :5].to_numpy().tolist()


def test_a_gap_is_filled_on_the_dish_and_only_once():
    lineage = lineage_of((5, 0, 0, 0, 0), (5, 1, 0, 0, 0), (5, 4, 6, 10, 0), (7, 2, 9, 9, 0))
    jolt = Drift(0, np.array([[0, 0]] * 3 + [[0, 10]]))
    assert filled(lineage, jolt) == filled(lineage) == [[5, 2, 2, 0, 0], [5, 3, 4, 10, 0]]


def test_a_mother_lives_until_her_first_daughter_is_seen():
    one_late = lineage_of((1, 0, 0, 0, 0), (2, 1, 0, 4, 1), (3, 2, 0, -4, 1))
    assert filled(one_late) == [[3, 1, 0, -2, 1]]
    both_late = lineage_of((1, 0, 0, 0, 0), (2, 2, 4, 4, 1), (3, 3, 4, -4, 1))
    assert filled(both_late) == [[1, 1, 2, 0, 0], [3, 2, 3, -2, 1]]


def test_a_new_cell_has_her_tracks_population_and_outline():
    lineage = lineage_of((1, 0, 10, 10, 0), (1, 2, 10, 20, 0))
    square = Outline.pack((9, 19), np.ones((3, 3), bool))
    with lineage.edit("Outline") as editor:
        editor.set_outlines({1: square})
        editor.set("population", [0, 1], 1)
    filled(lineage, outlines=True)
    assert lineage.outlines(2) == [square._replace(corner=(9, 14))]
    assert lineage["population"][2] == 1


def test_a_gap_that_the_user_left_stays():
    lineage = lineage_of((1, 0, 10, 10, 0), (1, 2, 10, 20, 0))
    with lineage.edit("Pin") as editor:
        pin(editor, 1, Pin.WAY_IN)
    assert filled(lineage) == []
