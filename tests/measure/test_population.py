import numpy as np
import pytest
from pytest import approx
from scipy import stats

from napari_celltrack.measure import population
from napari_celltrack.measure.glossary import columns_table
from napari_celltrack.measure.measurements import measure
from napari_celltrack.model.columns import State
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings.measure import MeasureSettings


def frames_with(m, column):
    return m["frames"]["t"].repeat(m["frames"][column]).tolist()


def test_tracks_tell_their_descent_fate_and_cycle_time(family):
    tracks = measure(family)["tracks"].set_index("track_id")
    assert tracks["generation"].tolist() == [0, 1, 1, 2, 2, 2, 2, 0]
    assert tracks["fate"].tolist()[2:] == [
        "divided",
        "died",
        "end of movie",
        "left",
        "end of movie",
        "lost",
    ]
    assert tracks["cycle_time"].dropna().to_dict() == {2: 6, 3: 8}
    assert tracks.loc[7, "age"] == 8  # born with her sister, though seen later
    assert tracks.loc[5, "confidence"] == approx(0.6)


def test_frames_count_each_event_once_and_the_counts_balance(family):
    m = measure(family)
    events = {
        name: frames_with(m, name) for name in ("divisions", "deaths", "entries", "exits", "lost")
    }
    assert events == {
        "divisions": [3, 9, 11],
        "deaths": [14],
        "entries": [5],
        "exits": [16],
        "lost": [12],
    }
    frames = m["frames"]
    gone = frames[["deaths", "exits", "lost"]].sum(axis=1).shift(fill_value=0)
    assert (
        frames["count"].tolist()
        == (1 + (frames["divisions"] + frames["entries"] - gone).cumsum()).tolist()
    )


def test_states_and_motion_modes_are_named(family):
    with family.edit("Describe") as editor:
        editor.set("state", family.cells_of(2)[-1], State.MITOTIC)
        for name, weight in {
            "wandering": 0.1,
            "going_straight": 0.6,
            "changing_speed": 0.1,
            "turning": 0.2,
        }.items():
            editor.set(name, family.cells_of(2), weight)
    m = measure(family)
    assert m["cells"].loc[family.cells_of(2)[-1], ["state", "motion_mode"]].tolist() == [
        "mitotic",
        "going straight",
    ]
    assert m["cells"]["motion_mode"].count() == 6
    assert m["frames"]["mitotic_fraction"].iloc[7:10].tolist() == [0, 0.5, 0]
    assert columns_table(m.tables, m.units)["meaning"].str.endswith(".").all()


def test_measurements_can_be_limited_to_confident_or_checked_tracks(family):
    confident = MeasureSettings(tracks="confident")
    assert measure(family, confident)["tracks"]["track_id"].tolist() == [1, 2, 3, 4, 6, 7, 8]
    with family.edit("Check") as editor:
        editor.set("_checked", [*family.cells_of(5), family.cells_of(8)[0]], True)
    assert len(measure(family, confident)["tracks"]) == 8
    checked = measure(family, MeasureSettings(tracks="checked"))
    assert set(checked["cells"]["track_id"]) == {5}
    assert checked["frames"]["count"].tolist() == [0] * 9 + [1] * 11
    assert checked["msd"]["pairs"].iloc[0] == 10
    assert checked.figure("divisions") == 0


def test_a_limit_that_cannot_be_met_is_explained(tracked):
    lineage = tracked({1: (0, [(0, 0, 0), (1, 0, 1)])})
    with pytest.raises(CelltrackError, match="no confidences"):
        measure(lineage, MeasureSettings(tracks="confident"))
    with pytest.raises(CelltrackError, match="no population 1"):
        measure(lineage, MeasureSettings(population=1))


def test_kaplan_meier_agrees_with_scipy():
    random = np.random.default_rng(0)
    ages, divided = random.integers(1, 30, 200) * 0.1, random.random(200) < 0.6
    divided[ages == ages.max()] = False
    curve = population.kaplan_meier(ages, divided).query("undivided < 1")
    theirs = stats.ecdf(stats.CensoredData.right_censored(ages.round(9), ~divided)).sf
    band = theirs.confidence_interval(method="log-log")
    for name, other in (("undivided", theirs), ("low", band.low), ("high", band.high)):
        assert curve[name].to_numpy() == approx(other.evaluate(curve["age"]))


def test_doubling_time_and_inherited_cycle_times_come_back(tracked):
    random, tracks = np.random.default_rng(0), {}
    waiting = [(0, -int(age), 20.0) for age in 20 * (1 - np.log2(1 + random.random(40)))]
    while waiting:
        mother, born, cycle = waiting.pop()
        divides = born + round(cycle)
        tracks[len(tracks) + 1] = (
            mother,
            [(t, 0, 0) for t in {max(born, 0), min(max(divides, 1) - 1, 79)}],
        )
        if divides < 80:  # sisters are alike, and owe nothing to their mother
            waiting += [(len(tracks), max(divides, 1), random.normal(20, 2))] * 2
    m = measure(tracked(tracks))
    assert m.figure("doubling time") == approx(20, rel=0.03)
    assert m.figure("median age at division") == 20
    assert m.figure("sister correlation") == approx(1)
    assert abs(m.figure("mother-daughter correlation")) < 0.2


def test_one_division_among_many_cells_gives_no_doubling_time(tracked):
    tracks = {i: (0, [(0, i, 0), (9, i, 0)]) for i in range(4, 40)}
    tracks |= {1: (0, [(0, 0, 0)]), 2: (1, [(5, 0, 0), (9, 0, 0)]), 3: (1, [(5, 0, 1), (9, 0, 1)])}
    m = measure(tracked(tracks))
    assert m.figure("divisions") == 1 and np.isnan(m.figure("doubling time"))
