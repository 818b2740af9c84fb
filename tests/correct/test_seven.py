import numpy as np
import pytest

from napari_celltrack import CelltrackError


def place(result, t, y, x):
    return (t, *[6] * ("z" in result.table()), y, x)


def row(result, track, t):
    return result.table().loc[result.correct.cell(track, t)]


def test_a_missed_cell_is_outlined_and_followed_both_ways(result, spans):
    result.correct.add_cell(place(result, 4, 63, 73))
    added = result.table().query("track_id == 9")
    if "area" not in added:
        assert added[["t", "y", "x"]].values.tolist() == [[4, 63, 73]]
        return
    assert spans(result)[9] == (0, 9, 0)
    assert np.abs(added["x"] - 70 - added["t"]).max() < 1
    assert added["area"].to_numpy() == pytest.approx(row(result, 4, 0)["area"], rel=0.3)
    assert (added["brightness"] > 90).all()


def test_a_missed_cell_gets_the_outlines_that_the_linker_had_rejected(outlined, spans):
    labels, lineage = outlined.labels(), outlined._lineage
    with lineage.edit("Reject") as editor:
        editor.remove_cells(lineage.cells_of(5))
    cell = outlined.correct.add_cell((4, 52, 42))
    assert ((outlined.labels() == lineage["track"][cell]) == (labels == 5)).all()


def test_a_click_on_nothing_gets_a_disc_that_is_not_followed(outlined, spans):
    outlined.correct.add_cell((4, 38, 80))
    assert spans(outlined)[9] == (4, 4, 0)
    assert row(outlined, 9, 4)[["y", "x"]].tolist() == [38, 80]


def test_a_removed_track_comes_back_with_its_mother_after_other_edits(result, spans):
    fix, before = result.correct, spans(result)
    daughter = fix.cell(3, 7)
    fix.remove_track(daughter)
    assert spans(result)[1] == (0, 9, 0) and 3 not in spans(result)
    fix.set_fate(fix.cell(6, 0), "died")
    fix.restore_track(daughter)
    assert sorted(spans(result).values()) == sorted(before.values())
    assert spans(result)[3] == before[3] and row(result, 6, 0)["fate"] == "died"


def test_removing_a_mother_leaves_her_daughters(result, spans):
    mother = result.correct.cell(1, 0)
    result.correct.remove_track(mother)
    assert spans(result)[2] == spans(result)[3] == (5, 9, 0)
    result.correct.restore_track(mother)
    assert spans(result)[2] == spans(result)[3] == (5, 9, 1)


@pytest.mark.parametrize(("mother_at", "daughters_at"), [(3, 4), (1, 7)])
def test_a_missed_mitosis_cuts_and_joins_tracks_wherever_they_are_picked(
    result, spans, mother_at, daughters_at
):
    fix = result.correct
    fix.add_division(fix.cell(4, mother_at), fix.cell(4, daughters_at), fix.cell(8, daughters_at))
    assert [spans(result)[track] for track in (4, 8, 9)] == [(0, 3, 0), (4, 9, 4), (4, 9, 4)]


def test_a_daughter_that_was_never_detected_is_added_and_followed(outlined, spans):
    fix = outlined.correct
    fix.add_division(fix.cell(5, 5), fix.cell(5, 6), (6, 62, 76))
    assert [spans(outlined)[track] for track in (5, 9, 10)] == [(0, 5, 0), (6, 9, 5), (6, 9, 5)]


def test_the_other_daughter_of_a_false_mitosis_stands_alone_or_is_merged(result, spans):
    fix = result.correct
    fix.remove_division(fix.cell(3, 8))
    assert (spans(result)[1], spans(result)[2]) == ((0, 9, 0), (5, 9, 0))
    assert row(result, 1, 9)["y"] == 28
    fix.undo()
    fix.remove_division(fix.cell(3, 8), merge=True)
    assert spans(result)[1] == (0, 9, 0) and not {2, 3} & set(spans(result))
    assert row(result, 1, 9)["y"] == 20


def test_joining_fills_the_gap(result, spans):
    fix = result.correct
    fix.join(fix.cell(6, 0), fix.cell(7, 8))
    track = result.table().query("track_id == 6")
    assert track["x"].tolist() == list(range(60, 70))
    assert track.query("interpolated")["t"].tolist() == [3, 4]
    if "area" in track:
        assert (result.labels(3) == 6).sum() == row(result, 6, 2)["area"]


def test_following_onward_runs_into_the_track_that_continues_it(outlined, spans):
    outlined.correct.follow(outlined.correct.cell(6, 0))
    assert spans(outlined)[6] == (0, 9, 0) and 7 not in spans(outlined)
    assert not outlined.table()["interpolated"].any()


def test_a_late_track_ends_with_a_fate(result, spans):
    fix = result.correct
    fix.end_track(fix.cell(4, 3), "died")
    assert (spans(result)[4], spans(result)[9]) == ((0, 3, 0), (4, 9, 0))
    fix.end_track(fix.cell(5, 3), "left", remove_rest=True)
    assert spans(result)[5] == (0, 3, 0) and 10 not in spans(result)
    assert [row(result, track, 0)["fate"] for track in (4, 5)] == ["died", "left"]


def test_a_swap_takes_the_descendants_along(result, spans):
    fix, before = result.correct, spans(result)
    fix.swap(fix.cell(1, 2), fix.cell(4, 2))
    changed = {1: (0, 9, 0), 4: (0, 4, 0), 2: (5, 9, 4), 3: (5, 9, 4)}
    assert spans(result) == before | changed
    assert [row(result, 1, t)["y"] for t in (1, 2)] == [20, 50]


def test_a_swap_inside_a_gap_draws_the_gap_anew(result):
    fix = result.correct
    fix.join(fix.cell(6, 2), fix.cell(7, 5))
    fix.swap(fix.cell(6, 4), fix.cell(5, 4))
    assert [row(result, 6, t)["y"] for t in (2, 3, 4)] == [20, 35, 50]
    assert [row(result, 5, t)["y"] for t in (3, 4, 5)] == [50, 35, 20]


WRONG_CLICKS = {
    "mother first": lambda f: f.add_division(f.cell(8, 5), f.cell(4, 3), f.cell(5, 3)),
    "two daughters already": lambda f: f.add_division(f.cell(1, 4), f.cell(2, 5), f.cell(7, 5)),
    "other daughter": lambda f: f.add_division(f.cell(4, 3), f.cell(8, 5), f.cell(8, 6)),
    "earlier cell first": lambda f: f.join(f.cell(2, 9), f.cell(1, 0)),
    "one track already": lambda f: f.join(f.cell(4, 1), f.cell(4, 5)),
    "ends in a division": lambda f: f.join(f.cell(1, 4), f.cell(7, 5)),
    "no mother": lambda f: f.remove_division(f.cell(4, 3)),
    "two different": lambda f: f.swap(f.cell(4, 1), f.cell(7, 5)),
    "nothing to exchange": lambda f: f.swap(f.cell(2, 5), f.cell(3, 5)),
    "outside the image": lambda f: f.add_cell((2, 500, 5)),
    "was not tracked": lambda f: f.add_cell((20, 5, 5)),
    "A position here": lambda f: f.add_cell((2, 5)),
    "no cell -1": lambda f: f.remove_track(-1),
    "no fate": lambda f: f.end_track(0, "divided"),
    "not removed": lambda f: f.restore_track(0),
    "could not be followed": lambda f: f.follow(f.cell(4, 0)),
    "nothing to undo": lambda f: f.undo(),
    "nothing to redo": lambda f: f.redo(),
}


def test_a_wrong_click_changes_nothing_and_says_what_to_pick(outlined, state):
    before = state(outlined._lineage)
    for words, click in WRONG_CLICKS.items():
        with pytest.raises(CelltrackError, match=words):
            click(outlined.correct)
    assert state(outlined._lineage) == before and outlined.correct.history().empty
