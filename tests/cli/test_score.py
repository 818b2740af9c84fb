import json

import pandas as pd
import pytest


@pytest.fixture
def files(celltrack):
    """Three cells in a row, of which the result swaps two from frame 5 on."""
    rows = [(track, t, 30.0 * track, t, 0) for track in (1, 2, 3) for t in range(10)]
    truth = pd.DataFrame(rows, columns=["track_id", "t", "y", "x", "parent_id"])
    truth.to_csv("truth.csv", index=False)
    swapped = truth["track_id"].mask(truth["t"] >= 5, truth["track_id"].replace({1: 2, 2: 1}))
    truth.assign(track_id=swapped, x=truth["x"] + 1).to_csv("result.csv", index=False)
    return truth


def test_any_format_is_scored_and_its_errors_are_listed(celltrack, files):
    celltrack("convert", "result.csv", "result.celltrack")
    ran = celltrack("score", "result.celltrack", "truth.csv", "--json", "--errors", "errors.csv")
    told = json.loads(ran.out)
    assert told == json.loads(celltrack("score", "result.csv", "truth.csv", "--json").out)
    assert (told["radius"], told["det_f1"], told["ospa"]) == (10, 1, 1) and told["ospa2"] > 1
    assert (told["valid"], told["trees"]) == (0.3333, 0.3333)
    assert told["link_f1"] == pytest.approx(25 / 27, abs=1e-4)
    assert told["tra"] == pytest.approx(1 - 4 / 57, abs=1e-4)
    assert told["errors"] == {"MN": 0, "FN": 0, "MM": 0, "FM": 0, "ET": 0, "LT": 0, "SW": 1}
    assert pd.read_csv("errors.csv")[["error", "t"]].values.tolist() == [["SW", 5]]
    assert "SW swap" in celltrack("score", "result.csv", "truth.csv", "--radius", 3).out


def test_a_mother_of_one_counts_as_her_own_track(celltrack, files):
    parted = (files["track_id"] == 3) & (files["t"] >= 5)
    files.loc[parted, ["track_id", "parent_id"]] = 4, 3
    files.to_csv("parted.csv", index=False)
    assert json.loads(celltrack("score", "truth.csv", "parted.csv", "--json").out)["valid"] == 0.5


def test_what_cannot_be_compared_is_refused_in_one_sentence(celltrack, files):
    files.assign(z=files["t"] / 2).to_csv("deep.csv", index=False)
    files.assign(t=files["t"] + 70_000).to_csv("late.csv", index=False)
    files.query("track_id == 1").to_csv("one.csv", index=False)
    refusals = {
        "only one is 3D": ["deep.csv"],
        "no frame in common": ["late.csv"],
        "Give --radius": ["one.csv"],
        "above 0": ["truth.csv", "--radius", 0],
        "nowhere.csv": ["nowhere.csv"],
        "--overwrite": ["truth.csv", "--errors", "one.csv"],
    }
    for words, arguments in refusals.items():
        ran = celltrack("score", "result.csv", *arguments)
        assert ran.code == 1 and words in ran.err and not ran.out
