import numpy as np
import pytest

from napari_celltrack.measure.plate import Outcome, outcome_of, plate_figure, plate_table
from napari_celltrack.measure.units import recalibrated

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def test_a_plate_compares_movies_in_their_own_units_and_tells_what_is_missing(family, tracked):
    with family.edit("Calibrate") as editor:
        for key, record in recalibrated(family, {"frame_interval": 3600}).items():
            editor.set_record(key, record)
    still = tracked({1: (0, [(0, 0, 0), (1, 0, 2)])})
    outcomes = [
        outcome_of("A1", "done", "", family),
        Outcome("A2", "failed", "It is cut short."),
        outcome_of("A3", "done", "", still),
    ]
    table = plate_table(outcomes).set_index("movie")
    assert table.loc["A1", ["cells at start", "cells at end", "divisions"]].tolist() == [1, 2, 3]
    assert table["mean speed (px/frame)"].dropna().to_dict() == {"A3": 2}
    assert table.loc["A2", "note"] == "It is cut short."

    plots = {axes.get_xlabel(): axes for axes in plate_figure(outcomes).axes}
    assert plots["Time (h)"].get_title("left") == "1 of 3 movies failed"
    assert plots["Time (frames)"].lines[0].get_ydata().tolist() == [1, 1]
    assert [bar.get_width() for bar in plots["Divisions"].patches] == [3, 0]
    doubling = plots["Doubling time (h)"]
    assert np.isclose(60 * doubling.patches[0].get_width(), table.loc["A1", "doubling time (min)"])
    assert doubling.texts[1].get_text() == "none"


def test_a_plate_on_which_all_failed_says_so():
    assert plate_figure([Outcome("A1", "failed")]).texts[0].get_text() == "No movie was tracked."
