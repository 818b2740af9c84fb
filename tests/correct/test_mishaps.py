import multiprocessing
import random
import time
from contextlib import contextmanager, suppress

import pytest

import napari_celltrack as celltrack
from napari_celltrack import CelltrackError

EDIT_FOR_EVER = """
import itertools, napari_celltrack as celltrack
fix = celltrack.load(path, editable=True).correct
for n in itertools.count(len(fix.history()) + 1):
    t = n % 9 + 1
    fix.swap(fix.cell(4, t), fix.cell(5, t)) if n % 2 else fix.move(fix.cell(4, t), (40, n % 90))
    finished.send(n)
"""


@pytest.fixture
def saved(outlined, tmp_path):
    outlined.save(path := tmp_path / "a.celltrack")
    return path


@contextmanager
def disk_full_at(n_bytes):
    """The system refuses to let any file grow beyond this."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("room", [0, 0.1, 0.5, 0.9])
def test_a_full_disk_loses_only_the_edit_that_meets_it(outlined, saved, state, room):
    with celltrack.load(saved, editable=True) as result:
        fix = result.correct
        fix.swap(fix.cell(4, 2), fix.cell(5, 2))
        finished = state(result._lineage)
        full = disk_full_at(int(room * saved.stat().st_size))
        with pytest.raises(CelltrackError, match="Free some space"), full:
            fix.merge(fix.cell(4, 6), fix.cell(8, 6), slice(None))
        assert state(result._lineage) == finished and len(fix.history()) == 1
        fix.set_fate(fix.cell(6, 0), "died")  # there is room again
        finished = state(result._lineage)
    with celltrack.load(saved, editable=True) as result:
        assert state(result._lineage) == finished
        result.correct.undo()
        result.correct.undo()
        assert state(result._lineage) == state(outlined._lineage)


def test_a_process_killed_at_random_moments_loses_no_finished_edit(
    outlined, saved, state, assert_valid
):
    rng, forks = random.Random(0), "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    context.set_forkserver_preload([f"napari_celltrack.api.{m}" for m in ("result", "corrections")])
    for _ in range(12 if forks else 3):
        told, tell = context.Pipe(duplex=False)
        child = context.Process(
            target=exec, args=(EDIT_FOR_EVER, {"path": saved, "finished": tell})
        )
        child.start()
        tell.close()
        finished = told.recv()
        time.sleep(rng.uniform(0, 0.05))
        child.kill()
        child.join()
        with suppress(EOFError, OSError):
            while True:
                finished = told.recv()
        with celltrack.load(saved, editable=True) as result:
            assert len(result.correct.history()) in (finished, finished + 1)
            assert_valid(result._lineage)
    with celltrack.load(saved, editable=True) as result:
        for _ in range(len(result.correct.history())):
            result.correct.undo()
        assert state(result._lineage) == state(outlined._lineage)


def test_a_project_that_is_open_for_reading_says_how_to_change_it(saved):
    with celltrack.load(saved) as result, pytest.raises(CelltrackError, match="editable=True"):
        result.correct.remove_track(0)
