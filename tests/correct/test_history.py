import random
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import napari_celltrack as celltrack
from napari_celltrack import CelltrackError
from napari_celltrack.correct import history


def edit_at_random(result, rng):
    fix, lineage = result.correct, result._lineage
    cells = lineage.cells().tolist() or [0]
    a, anyone = rng.choice(cells), rng.choice(range(lineage.columns.n_rows))
    t = int(lineage["frame"][a])
    beside = rng.choice(lineage.cells_in(t).tolist() or cells)
    b, c = (rng.choice(lineage.cells_in(t + 1, t + 4).tolist() or cells) for _ in range(2))
    place = (t + rng.randint(0, 2), rng.uniform(0, 79), rng.uniform(0, 95))
    frames, yes = rng.choice([None, slice(None), slice(t, t + 3)]), rng.random() < 0.5
    here = lineage.positions(a)
    mask = np.hypot(*(np.indices((80, 96)) - here[:, None, None] - 2)) < rng.choice([3, 12])
    edits = [
        lambda: fix.add_cell(place, follow=False),
        lambda: fix.remove_track(a),
        lambda: fix.restore_track(anyone),
        lambda: fix.add_division(a, b, c),
        lambda: fix.add_division(a, anyone, place),
        lambda: fix.remove_division(a, merge=yes),
        lambda: fix.join(a, rng.choice([b, anyone, place])),
        lambda: fix.end_track(a, "died", remove_rest=yes),
        lambda: fix.swap(a, beside),
        lambda: fix.move_division(a, place[0]),
        lambda: fix.set_fate(a, "left"),
        lambda: fix.split(a, here - 2, here + 2, frames),
        lambda: fix.merge(a, beside, frames),
        lambda: fix.move(a, place[1:]),
        lambda: fix.paint(t, mask, rng.choice([0, 99, int(lineage["track"][b])])),
        lambda: fix.mark_checked(a, family=yes, checked=rng.random() < 0.7),
        lambda: fix.set_note(a, "=1+1" * yes),
    ]
    rng.choice(edits)()


@settings(derandomize=True, deadline=None, max_examples=24, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(["points", "outlines", "points", "assessed"]), st.integers(0, 2**32))
def test_any_edits_keep_the_lineage_valid_and_are_undone_exactly(
    make_result, state, assert_valid, kind, seed
):
    result, rng = make_result(kind.replace("assessed", "outlines")), random.Random(seed)
    lineage = result._lineage
    if kind == "assessed":  # so that the linker follows each edit up
        result.correct.expected_errors()
    states = [state(lineage)]
    for _ in range(25):
        try:
            edit_at_random(result, rng)
        except CelltrackError:
            assert state(lineage) == states[-1]
        else:
            states.append(state(lineage))
        assert_valid(lineage)
    for earlier in states[-2::-1]:
        result.correct.undo()
        assert state(lineage) == earlier
    for later in states[1:]:
        result.correct.redo()
        assert state(lineage) == later


@settings(derandomize=True, deadline=None, max_examples=12, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 2**32))
def test_undo_stays_sound_whatever_a_stage_changes_in_between(make_result, assert_valid, seed):
    result, rng = make_result("points"), random.Random(seed)
    lineage = result._lineage
    for _ in range(40):
        with suppress(CelltrackError):
            roll = rng.random()
            if roll < 0.3:
                with lineage.edit("A stage") as editor:
                    one, other, gone = rng.choices(lineage.cells().tolist(), k=3)
                    editor.link(*sorted([one, other], key=lambda cell: lineage["frame"][cell]))
                    editor.remove_cells(gone)
            elif roll < 0.7:
                edit_at_random(result, rng)
        if roll >= 0.85 and history.can_redo(lineage):
            result.correct.redo()
        elif roll >= 0.7 and history.can_undo(lineage):
            result.correct.undo()
        assert_valid(lineage)


def test_undo_and_redo_work_across_closing_and_reopening(outlined, state, tmp_path):
    path, before = tmp_path / "a.celltrack", state(outlined._lineage)
    outlined.save(path)
    with celltrack.load(path, editable=True) as result:
        fix = result.correct
        fix.merge(fix.cell(4, 6), fix.cell(8, 6), slice(None))
        fix.join(fix.cell(6, 0), fix.cell(7, 5))
        after = state(result._lineage)
    for move, expected in (("undo", before), ("redo", after)):
        for _ in range(2):
            with celltrack.load(path, editable=True) as result:
                getattr(result.correct, move)()
        with celltrack.load(path) as result:
            assert state(result._lineage) == expected


def test_the_history_lists_and_counts_what_is_in_force(outlined):
    fix = outlined.correct
    fix.swap(fix.cell(4, 2), fix.cell(5, 2))
    fix.remove_track(fix.cell(8, 5))
    fix.undo()
    fix.set_note(fix.cell(1, 0), "<b>odd</b>")
    assert fix.history()[["step", "action", "t", "description"]].values.tolist() == [
        [1, "SW", 2, "Swapped track 4 and track 5."],
        [2, "note", 0, "Noted on track 1: <b>odd</b>"],
    ]
    assert fix.counts() == {"MN": 0, "FN": 0, "MM": 0, "FM": 0, "ET": 0, "LT": 0, "SW": 1}
    assert fix.notes() == {fix.cell(1, 0): "<b>odd</b>"}
    with pytest.raises(CelltrackError, match="nothing to redo"):
        fix.redo()


def test_measurements_follow_a_correction(outlined):
    assert len(outlined.measure().tables["tracks"]) == 8
    outlined.correct.join(outlined.correct.cell(6, 0), outlined.correct.cell(7, 5))
    assert len(outlined.measure().tables["tracks"]) == 7
