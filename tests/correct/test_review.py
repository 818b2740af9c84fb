from itertools import groupby, islice

import numpy as np
import pandas as pd
import pytest

import napari_celltrack as celltrack
from napari_celltrack import CelltrackError
from napari_celltrack.correct.review import Queue
from napari_celltrack.correct.walk import NONE, past_of
from napari_celltrack.gui.correct.storyboard import storyboard
from napari_celltrack.link.linker import link_lineage
from napari_celltrack.settings.link import LinkSettings


@pytest.fixture(scope="module")
def crowd_file(tmp_path_factory):
    """Cells that divide in a crowd, tracked from poor detections, so that many doubts remain."""
    rng, rows = np.random.default_rng(1), []
    cells = rng.uniform(0, 130, (18, 2))
    for t in range(24):
        seen = np.vstack([cells[rng.random(len(cells)) > 0.1], rng.uniform(0, 130, (2, 2))])
        rows += [(t, *point) for point in seen]
        cells = np.vstack([cells, cells[rng.random(len(cells)) < 0.03]])
        cells += rng.normal(0, 2.5, cells.shape)
    path = tmp_path_factory.mktemp("crowd") / "crowd.celltrack"
    celltrack.track_cells(detections=pd.DataFrame(rows, columns=["t", "y", "x"])).save(path)
    return path


@pytest.fixture
def crowd(crowd_file, tmp_path):
    (path := tmp_path / "crowd.celltrack").write_bytes(crowd_file.read_bytes())
    with celltrack.load(path, editable=True) as result:
        yield result


def imported(tmp_path, change):
    """Six cells that walk side by side, as another tool's table, with a mistake in it."""
    rng = np.random.default_rng(0)
    rows = [
        (i, t, 30 * i + rng.normal(), 2 * t + rng.normal(), 0)
        for i in range(1, 7)
        for t in range(20)
    ]
    table = pd.DataFrame(rows, columns=["track_id", "t", "y", "x", "parent_id"])
    table.loc[table["t"] >= 10, "track_id"] = table["track_id"].replace(change)
    table.to_csv(path := tmp_path / "theirs.csv", index=False)
    return celltrack.load(path)


@pytest.mark.parametrize(("change", "code"), [({2: 3, 3: 2}, "SW"), ({4: 7}, "ET")])
def test_imported_tracks_get_a_queue_that_mends_them(tmp_path, change, code):
    result = imported(tmp_path, change)
    fix, before = result.correct, result.table()
    doubt = next(fix.doubts())
    assert result.table()[["track_id", "t"]].equals(before[["track_id", "t"]])
    assert doubt.code == code and doubt.chance > 0.5 and fix.expected_errors() > 0.5
    assert next(fix.doubts(families=[6]), None) is None and fix.expected_errors([6]) == 0
    fix.take_alternative(doubt)
    rows = result.table().groupby("track_id")["y"]
    assert rows.size().tolist() == [20] * 6 and rows.std().max() < 2
    assert fix.counts()[code] == 1 and fix.expected_errors() < 0.1
    with pytest.raises(CelltrackError, match="changed here since"):
        fix.accept(doubt)
    with pytest.raises(CelltrackError, match="no track 99"):
        fix.expected_errors([99])


def test_of_two_like_doubts_the_one_that_more_hangs_on_comes_first(tmp_path):
    rows = [
        (i + 10 * (t >= end), t, 30 * i, t + np.sin(t * i), 0)
        for i, end in enumerate([36, 3, 99, 99], 1)
        for t in range(40)
    ]
    pd.DataFrame(rows, columns=["track_id", "t", "y", "x", "parent_id"]).to_csv(
        tmp_path / "a.csv", index=False
    )
    result = celltrack.load(tmp_path / "a.csv")
    worst = [result.table().at[doubt.cell, "y"] for doubt in islice(result.correct.doubts(), 4)]
    assert worst == [60, 60, 30, 30]


def test_every_alternative_can_be_drawn_and_taken_and_does_what_it_says(crowd, assert_valid):
    fix, lineage, codes = crowd.correct, crowd._lineage, set()
    fix.relink = False
    doubts = sorted(islice(fix.doubts(), 400), key=lambda doubt: doubt.code)
    for doubt in [d for _, kind in groupby(doubts, lambda d: d.code) for d in islice(kind, 12)]:
        board = storyboard(lineage, doubt, 4, bystanders=True)
        assert lineage["frame"][doubt.cell] in board.frames and len(board.frames) == 4
        fix.take_alternative(doubt)
        assert_valid(lineage)
        links = [link for link in doubt.change.instead if link[0] != NONE]
        assert all(past_of(lineage, later) == earlier for earlier, later in links)
        assert not lineage["kept"][list(doubt.change.dropped)].any()
        codes.add(doubt.code)
        fix.undo()
    assert len(codes) >= 5


def test_answers_are_never_asked_again_and_outlast_linking_again(crowd, state):
    fix, lineage, start = crowd.correct, crowd._lineage, state(crowd._lineage)
    errors, queue, kept = fix.expected_errors(), Queue(lineage), {}
    for _ in range(8):
        doubt = queue.current()  # from the ranking before any answer
        kept[doubt.cell, doubt.about] = past_of(lineage, doubt.cell), lineage["kept"][doubt.cell]
        fix.accept(doubt)
    assert len(kept) == 8 and fix.expected_errors() < errors
    for _ in range(8):
        fix.undo()
    assert state(lineage) == start
    for _ in range(8):
        fix.redo()
    link_lineage(lineage, LinkSettings())
    for (cell, about), (past, real) in kept.items():
        assert lineage["kept"][cell] == real
        assert about.name != "WAY_IN" or past_of(lineage, cell) == past
    assert not {(d.cell, d.about) for d in islice(fix.doubts(), 30)} & set(kept)


def test_even_a_sure_division_is_asked_about_once(outlined):
    fix, lineage, asked = outlined.correct, outlined._lineage, []
    fix.relink = False
    fix.expected_errors()
    daughters = [fix.cell(2, 5), fix.cell(3, 5)]
    with lineage.edit("Be sure") as editor:
        for name, value in {"confidence": 1, "p_real": 1, "p_runner_up": 0}.items():
            editor.set(name, [fix.cell(1, 4), *daughters], value)
    for doubt in fix.doubts():
        if doubt.cell in daughters:
            asked.append(doubt.code)
            fix.accept(doubt)
    assert asked == ["FM"]


def test_a_checked_family_leaves_the_queue_until_it_is_unchecked(crowd):
    fix, cell = crowd.correct, next(crowd.correct.doubts()).cell
    family = [int(crowd._lineage["track"][cell])]
    fix.mark_checked(cell, family=True)
    assert cell not in [doubt.cell for doubt in fix.doubts(family)]
    fix.mark_checked(cell, family=True, checked=False)
    assert next(fix.doubts(family)).cell == cell


def test_a_correction_spreads_within_its_own_undo_step(tmp_path, state):
    result = imported(tmp_path, {2: 3, 3: 2})
    fix = result.correct
    fix.expected_errors()
    before = state(result._lineage)
    fix.join(fix.cell(2, 9), fix.cell(3, 10))  # half of the swap
    assert result.table().groupby("track_id").size().tolist() == [20] * 6
    fix.undo()
    assert state(result._lineage) == before


def masks_with(mistake):
    """Squares that creep to the right, of which the upper two lie side by side."""
    masks = np.zeros((12, 120, 90), np.uint8)
    for t, frame in enumerate(masks):
        for label, (y, x) in enumerate([(10, 10), (10, 22), (50, 15), (90, 15), (70, 50)], 1):
            frame[y : y + 12, x + t : x + t + 12] = label
    if mistake == "merged":
        masks[6][masks[6] == 2] = 1
    else:
        masks[6, 57:62][masks[6, 57:62] == 3] = 9
    return masks


@pytest.mark.parametrize("mistake", ["merged", "in pieces"])
def test_the_users_masks_are_doubted_and_mended_only_on_request(mistake):
    result = celltrack.track_cells(masks=masks_with(mistake), tracker="none")
    doubt = next(d for d in result.correct.doubts() if "mask" in d.question)
    assert len(np.unique(result.labels(6))) == len(np.unique(masks_with(mistake)[6]))
    board = storyboard(result._lineage, doubt, 6, bystanders=False)
    assert sum(figure.frame == 6 for figure in board.instead) == (2 if mistake == "merged" else 1)
    result.correct.take_alternative(doubt)
    areas = np.unique(result.labels(6), return_counts=True)[1][1:]
    assert areas == pytest.approx([144] * 5, abs=24) and areas.sum() == 5 * 144
    assert result.table().groupby("track_id").size().tolist() == [12] * 5


def test_a_doubtful_division_into_touching_pieces_is_offered_as_a_merge(outlined, spans):
    fix, lineage = outlined.correct, outlined._lineage
    for t in range(5, 10):
        fix.move(fix.cell(3, t), (23, 12 + t))
    fix.expected_errors()
    with lineage.edit("Doubt the division") as editor:
        for name, value in {"confidence": 0.01, "_runner_up": NONE, "p_runner_up": 0.99}.items():
            editor.set(name, fix.cell(3, 5), value)
    area = outlined.table()["area"].sum()
    doubt = next(d for d in fix.doubts() if d.cell == fix.cell(3, 5))
    assert doubt.code == "FM" and "piece of the same cell" in doubt.alternative
    fix.relink = False
    fix.take_alternative(doubt)
    assert spans(outlined)[1] == (0, 9, 0) and outlined.table()["area"].sum() == area
