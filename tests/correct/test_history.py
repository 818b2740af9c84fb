import random
import sqlite3
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import napari_celltrack as celltrack
from napari_celltrack import CelltrackError
from napari_celltrack.correct import history
from napari_celltrack.io import project_format


def assert_valid(lineage):
    """Checked from the columns alone, without the model's own bookkeeping."""
    kept, previous, frame, track = (lineage[c] for c in ("kept", "previous", "frame", "track"))
    later = np.flatnonzero(previous >= 0)
    earlier = previous[later]
    assert kept[later].all() and kept[earlier].all() and (frame[earlier] < frame[later]).all()
    followers = np.bincount(earlier, minlength=len(kept))
    assert followers.max(initial=0) <= 2 and (followers == lineage.n_successors).all()
    goes_on = followers[earlier] == 1
    assert ((track[later] == track[earlier]) == goes_on).all() and (track[kept] > 0).all()
    assert len(set(track[kept])) == kept.sum() - goes_on.sum()
    for t in lineage.scene.frames:
        assert lineage.cells_in(t).tolist() == np.flatnonzero(kept & (frame == t)).tolist()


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


@settings(derandomize=True, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(["points", "outlines"]), st.integers(0, 2**32))
def test_any_edits_keep_the_lineage_valid_and_are_undone_exactly(make_result, state, kind, seed):
    result, rng = make_result(kind), random.Random(seed)
    lineage = result._lineage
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


@settings(derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 2**32))
def test_undo_stays_sound_whatever_a_stage_changes_in_between(make_result, seed):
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


def test_a_project_that_is_open_twice_is_read_only_the_second_time(outlined, tmp_path):
    outlined.save(path := tmp_path / "a.celltrack")
    with celltrack.load(path, editable=True), celltrack.load(path, editable=True) as second:
        with pytest.raises(CelltrackError, match="already open elsewhere"):
            second.correct.remove_track(0)
        assert second.correct.history().empty


def test_a_full_disk_loses_only_the_edit_that_meets_it(outlined, state, tmp_path, monkeypatch):
    path, before = tmp_path / "a.celltrack", state(outlined._lineage)
    outlined.save(path)
    write_edit = project_format.write_edit

    def write_and_fail(*arguments):
        write_edit(*arguments)
        raise sqlite3.OperationalError("database or disk is full")

    with celltrack.load(path, editable=True) as result:
        fix = result.correct
        fix.swap(fix.cell(4, 2), fix.cell(5, 2))
        finished = state(result._lineage)
        with monkeypatch.context() as patch, pytest.raises(CelltrackError, match="disk is full"):
            patch.setattr(project_format, "write_edit", write_and_fail)
            fix.merge(fix.cell(4, 6), fix.cell(8, 6), slice(None))
        assert state(result._lineage) == finished
    with celltrack.load(path, editable=True) as result:
        assert state(result._lineage) == finished
        result.correct.undo()
        assert state(result._lineage) == before


EDIT_FOR_EVER = """
import sys, itertools, napari_celltrack as celltrack
fix = celltrack.load(sys.argv[1], editable=True).correct
for n in itertools.count(len(fix.history()) + 1):
    t = n % 9 + 1
    fix.swap(fix.cell(4, t), fix.cell(5, t)) if n % 2 else fix.move(fix.cell(4, t), (40, n % 90))
    print(n, flush=True)
"""


def test_a_process_killed_at_random_moments_loses_no_finished_edit(outlined, state, tmp_path):
    path, before, rng = tmp_path / "a.celltrack", state(outlined._lineage), random.Random(0)
    outlined.save(path)
    for _ in range(4):
        command = [sys.executable, "-c", EDIT_FOR_EVER, path]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
            first = child.stdout.readline()
            time.sleep(rng.uniform(0, 0.2))
            child.kill()
            finished = int([first, *child.stdout][-1])
        with celltrack.load(path, editable=True) as result:
            assert len(result.correct.history()) in (finished, finished + 1)
            assert_valid(result._lineage)
    with celltrack.load(path, editable=True) as result:
        while history.can_undo(result._lineage):
            result.correct.undo()
        assert state(result._lineage) == before
