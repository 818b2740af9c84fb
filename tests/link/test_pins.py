"""The user's decisions hold, whether all is linked again or just their neighbourhood."""

import numpy as np
import pytest

from napari_celltrack.link.linker import assess_lineage, link_lineage
from napari_celltrack.link.nearby import relink_near
from napari_celltrack.model.pins import Pin, forbid_link, pin
from napari_celltrack.model.table import from_table, to_table
from napari_celltrack.settings.link import LinkSettings

FRAMES = 24
A, B = 11, FRAMES + 11  # two neighbours in frame 11; in the next, their ids are one higher
STRAY = 2 * FRAMES


@pytest.fixture
def lineage(lab):
    two = [(0, [(200 + t, x) for t in range(FRAMES)]) for x in (197, 203)]
    return lab.link(lab.paths(*two, (5, [(120, 150)]), *lab.bystanders(FRAMES)))


@pytest.fixture(params=["whole", "nearby"])
def solve_again(request, lineage):
    def solve(cells):
        if request.param == "whole":
            link_lineage(lineage, LinkSettings())
        else:
            with lineage.edit("Spread") as editor:
                assert relink_near(lineage, cells).apply(editor)

    return solve


def test_a_pinned_link_holds_and_the_other_cells_make_way(lineage, solve_again):
    with lineage.edit("Link") as editor:
        editor.unlink(A + 1)
        editor.link(A, B + 1)
        pin(editor, B + 1, Pin.WAY_IN)
        pin(editor, A, Pin.WAY_OUT)
    solve_again([A, B + 1])
    assert lineage["previous"][B + 1] == A
    assert lineage["confidence"][B + 1] > 0.999
    assert len(lineage.tracks()) == 10


def test_a_forbidden_link_is_not_made(lineage, solve_again):
    with lineage.edit("Cut") as editor:
        editor.unlink(A + 1)
        forbid_link(editor, A, A + 1)
    solve_again([A, A + 1])
    assert lineage["previous"][A + 1] != A
    assert lineage["kept"][[A, A + 1]].all()


def test_a_cell_that_is_said_to_be_real_stays(lineage, solve_again):
    assert not lineage["kept"][STRAY]
    with lineage.edit("Restore") as editor:
        editor.restore_cells(STRAY)
        pin(editor, STRAY, Pin.CELL)
    solve_again(STRAY)
    assert lineage["kept"][STRAY]


def test_a_removed_cell_is_neither_brought_back_nor_guessed(lineage, solve_again):
    cell = STRAY + 10
    with lineage.edit("Remove") as editor:
        editor.remove_cells(cell)
        pin(editor, cell, Pin.CELL)
    solve_again(cell)
    assert len(lineage.cells_in(lineage["frame"][cell])) == 9


def test_a_pinned_division_holds_where_no_other_cell_divides(lineage, solve_again):
    with lineage.edit("Divide") as editor:
        editor.link(A, B + 1)
        pin(editor, [A + 1, B + 1], Pin.WAY_IN)
    solve_again([A, B + 1])
    assert lineage.successors(A).tolist() == [A + 1, B + 1]


def test_solving_nearby_touches_nothing_far_away(lab):
    lineage = lab.link(lab.spoil(lab.grow(cells=60, size=(700, 700), frames=30)))
    before = to_table(lineage)
    cell = lab.cell_at(lineage, 4, 100, 100)
    with lineage.edit("End") as editor:
        editor.unlink(lineage.successors(cell))
        pin(editor, cell, Pin.WAY_OUT)
    with lineage.edit("Spread") as editor:
        assert relink_near(lineage, cell).apply(editor)
        touched = editor.edit.cells("previous", "kept", "confidence")
    assert len(touched)
    assert lineage.n_successors[cell] == 0
    assert lineage["frame"][touched].max() < 22
    assert np.abs(lineage.positions(touched) - lineage.positions(cell)).max() < 250
    assert len(to_table(lineage)) == pytest.approx(len(before), abs=5)


def test_solving_nearby_without_an_edit_leaves_the_links_alone(colony, lab):
    lineage = lab.link(colony.points[colony.points["t"] < 25])
    changed = 0
    for cell in lineage.cells()[::100]:
        with lineage.edit("Spread") as editor:
            relink_near(lineage, cell).apply(editor)
            changed += len(editor.edit.cells("previous", "kept"))
    assert changed <= 5


def test_a_stale_proposal_is_refused(lineage):
    proposal = relink_near(lineage, A)
    with lineage.edit("Cut") as editor:
        editor.unlink(A + 1)
        assert not proposal.apply(editor)
    assert lineage["previous"][A + 1] == -1


def test_tracks_from_elsewhere_are_judged_but_not_changed(lab):
    truth = lab.grow(cells=20, frames=20, cycle=0, death=0)
    lineage = from_table(truth)
    assert relink_near(lineage, 0) is None
    one, other = lab.cell_at(lineage, 10, 150, 150), lab.cell_at(lineage, 10, 250, 250)
    right = lineage["previous"][[one, other]]
    with lineage.edit("Swap") as editor:
        editor.link(right[::-1], [one, other])
    previous = lineage["previous"].copy()
    assess_lineage(lineage, LinkSettings())
    assert np.array_equal(lineage["previous"], previous)
    assert set(np.flatnonzero(lineage["confidence"] < 0.1)) == {one, other}
    assert lineage["_runner_up"][[one, other]].tolist() == right.tolist()
