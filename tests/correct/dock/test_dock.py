import numpy as np
import pandas as pd
import pytest
from napari.utils.shortcuts import default_shortcuts
from qtpy.QtGui import QAction, QKeySequence
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QLabel, QPushButton, QScrollArea

from napari_celltrack.gui.correct import history_box

# The keys, the clicks as (frame, y, x), and the tracks that change: first and last frame, mother.
# A frame of None is the one that the dock has gone to by itself.
SEVEN = {
    "MN": ("Shift+N", [(4, 62, 74)], {9: (0, 9, 0)}),
    "FN": ("Shift+X", [(6, 66, 18)], {8: None}),
    "MM": (
        "Shift+D",
        [(3, 50, 15), (None, 50, 16), (None, 66, 16)],
        {4: (0, 3, 0), 8: (4, 9, 4), 9: (4, 9, 4)},
    ),
    "FM": ("Shift+F", [(7, 28, 19)], {1: (0, 9, 0), 2: (5, 9, 0), 3: None}),
    "ET": ("Shift+J", [(0, 20, 60), (6, 20, 66)], {6: (0, 9, 0), 7: None}),
    "LT": ("Shift+E", [(3, 50, 43)], {5: (0, 3, 0), 9: (4, 9, 0)}),
    "SW": (
        "Shift+S",
        [(2, 20, 14), (2, 50, 14)],
        {1: (0, 9, 0), 4: (0, 4, 0), 2: (5, 9, 4), 3: (5, 9, 4)},
    ),
}


def test_each_of_the_seven_by_mouse_and_keys_and_its_undo(user, outlined, spans):
    user.open(outlined)
    table, labels, before = user.on_disk(), outlined.labels(), spans(outlined)
    for code, (key, clicks, changed) in SEVEN.items():
        user.press(key)
        for click in clicks:
            assert user.dock.tools[code].isChecked() and user.asked.startswith("Click"), code
            user.click(*click)
        assert spans(outlined) == {i: span for i, span in (before | changed).items() if span}, code
        assert user.on_disk().equals(outlined.table()) and (outlined.labels() != labels).any()
        assert outlined.correct.counts()[code] == 1 and user.dock.prompt.tool is None
        user.press("Ctrl+Z")
        assert user.on_disk().equals(table) and (outlined.labels() == labels).all(), code
    user.press("Ctrl+Shift+Z")
    assert user.said == "Redone: Swapped track 1 and track 4."


def test_a_wrong_click_changes_nothing_and_esc_cancels(user, outlined):
    user.open(outlined)
    user.push(user.dock.tools["MM"])
    user.click(4, 38, 80)
    assert "no cell there" in user.said and "the mother" in user.asked
    for click in [(5, 66, 17), (3, 50, 15), (3, 50, 43)]:
        user.click(*click)
    assert "Pick the mother first" in user.said and "the mother" in user.asked
    user.click(3, 50, 15)
    user.press("Esc")
    user.click(4, 50, 16)
    assert user.said == "Track 4 in frames 0 to 9." and outlined.correct.history().empty
    assert not user.dock.keys["Esc"].isEnabled()


def test_the_other_tools(user, outlined, spans, tmp_path, monkeypatch):
    user.open(outlined)
    steps = [
        (["Shift+M"], [(6, 50, 18), (6, 66, 18)], "Merged track 8 into track 4 in frames 4 to 9."),
        (["Shift+C"] * 2, [(4, 50, 16), (4, 66, 16), (9, 40, 80)], "off track 4 in frames 4 to 9."),
        (["Shift+T"], [(2, 20, 14), (7, 40, 80)], "Moved the division of track 1 to frame 7."),
        (["Shift+J"], [(0, 20, 60), "Shift+J"], "to frame 5, where it joins track 7."),
        (["Shift+O"] * 2, [(0, 20, 60)], "Ended track 6: left."),
        (["Shift+X"], [(0, 50, 40)], "Removed track 5."),
        (["Shift+B"], [(3, 50, 43)], "Brought back track 5."),
        (["Shift+G"], [(3, 50, 43), (3, 40, 43)], "Moved the cell of track 5."),
        (["Shift+K"] * 2, [(9, 12, 21)], "Marked the family of track 2 as checked."),
    ]
    for keys, clicks, said in steps:
        user.press(*keys)
        for click in clicks:
            user.press(click) if isinstance(click, str) else user.click(*click)
        assert user.said.endswith(said)
    user.press("Shift+W")
    QTest.keyClicks(user.dock.prompt.text, "=<b>K</b>")
    user.click(0, 20, 12)
    user.click(2, 20, 14)
    assert user.said.endswith("mother of 2 and 3, checked.\nFrame 0: =<b>K</b>")
    user.on_disk()

    user.push(user.dock.show_history)
    assert user.dock.history.lines.count() == 10 and "ET\xa01" in user.dock.history.counts.text()
    monkeypatch.setattr(history_box, "ask_to_save", lambda _, title, name, kinds: tmp_path / name)
    for button in user.dock.history.findChildren(QPushButton):
        user.push(button)
    assert pd.read_csv(tmp_path / "cells corrections.csv")["step"].tolist() == [*range(1, 11)]
    assert pd.read_csv(tmp_path / "cells error counts.csv").loc[0].sum() == 2
    user.push(user.dock.show_history)


def test_naparis_brush_paints_and_erases_in_steps_of_the_history(user, outlined):
    user.open(outlined)
    before = user.on_disk()
    user.click(2, 50, 14)
    user.dock.workspace.layers.get("outlines").brush_size = 4
    user.press("P")
    user.drag((50, 16), (50, 28))
    grown = user.on_disk().query("track_id == 4 and t == 2").iloc[0]
    assert grown["area"] == (outlined.labels(2) == 4).sum() > 100 and grown["x"] > 15
    user.press("Shift+R")
    user.drag((36, 80), (40, 80))
    assert user.on_disk().query("track_id == 9")["t"].tolist() == [2]
    user.press("E")
    user.drag((50, 28), (50, 24))
    assert (outlined.labels(2) == 4).sum() < grown["area"]
    user.press("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert user.on_disk().equals(before)


@pytest.mark.parametrize("kind", ["points", "volume"])
def test_points_and_volumes_are_corrected_by_clicks_here_or_in_the_tree(
    user, make_result, spans, kind
):
    user.open(result := make_result(kind))
    user.press("Shift+J")
    user.click(1, *[6] * (kind == "volume"), 20, 61)
    assert user.dock.workspace.frame == 3
    user.dock.workspace.select(result.correct.cell(7, 8))  # all that the tree does
    user.wait()
    assert spans(result)[6] == (0, 9, 0) and user.on_disk().equals(result.table())


def test_the_queue_is_answered_by_three_keys(user, outlined, spans, qtbot):
    dock, fix = user.dock, outlined.correct
    with outlined._lineage.edit("Two mistakes") as editor:
        editor.unlink([fix.cell(5, 3), fix.cell(8, 7)])
    user.open(outlined)
    user.press("K")
    assert "No doubt is on show" in user.said
    user.press("J")
    worst = dock.review.doubt
    assert worst.code == "ET" and worst.question in dock.review.words.text()
    assert dock.workspace.frame == outlined._lineage["frame"][worst.cell]
    assert user.viewer.scene.camera.center[-2:] == tuple(outlined._lineage.positions(worst.cell))
    assert len(dock.review.strip.pictures) == 4
    assert not dock.findChild(QScrollArea).verticalScrollBar().isVisible() and dock.width() <= 380
    cut = [
        w.text()
        for w in dock.findChildren(QLabel)
        if w.isVisible() and not w.wordWrap() and w.width() < w.sizeHint().width()
    ]
    assert not cut

    user.press("U")
    assert len(spans(outlined)) < 10 and fix.counts()["ET"] == 1
    user.press("Ctrl+Z")
    assert len(spans(outlined)) == 10 and dock.review.doubt == worst
    user.press("J")
    skipped_to = dock.review.doubt
    assert skipped_to != worst and fix.history().empty
    user.press("K")
    assert fix.history()["description"].tolist() == [f"{skipped_to.question} Yes."]
    qtbot.waitUntil(lambda: "left" in dock.review.remaining.text(), timeout=30_000)

    dock.workspace.select(fix.cell(1, 0))
    dock.review.families.menu().actions()[1].trigger()
    user.press("J")
    family = {1, 2, 3}
    assert dock.review.doubt is None or outlined._lineage["track"][dock.review.doubt.cell] in family


def test_what_else_the_linker_changed_is_shown(user, outlined, spans):
    fix, before = outlined.correct, spans(outlined)
    with outlined._lineage.edit("A swap") as editor:
        editor.link([fix.cell(4, 1), fix.cell(5, 1)], [fix.cell(5, 2), fix.cell(4, 2)])
    fix.expected_errors()
    user.open(outlined)
    user.press("Shift+J")
    user.click(1, 50, 13)
    user.click(2, 50, 14)
    assert spans(outlined)[4] == spans(outlined)[5] == before[5] and len(fix.history()) == 1
    assert fix.cell(5, 2) in user.dock.spread.changed and user.dock.spread.visit.isVisible()
    first = user.dock.spread.changed[0]
    user.push(user.dock.spread.visit)
    assert user.dock.workspace.frame == outlined._lineage["frame"][first]


def test_an_empty_dock_says_what_to_do_and_a_movie_is_tracked_wholly_by_hand(user, outlined):
    assert "no tracks yet" in user.asked and not user.dock.tools["SW"].isEnabled()
    user.push(user.dock.empty)
    assert "Open a movie" in user.said
    user.viewer.add_image(np.stack([outlined._movie.frame(t) for t in range(10)]))
    user.push(user.dock.empty)
    user.click(0, 50, 12)
    user.click(None, 50, 13)
    user.double_click(50, 14)
    user.click(None, 50, 43)  # the wrong cell
    user.press("Ctrl+Z")
    user.click(6, 50, 18)
    user.press("Esc")
    table = user.on_disk()
    assert set(table["track_id"]) == {1} and table["t"].tolist() == [*range(7)]
    assert table["interpolated"].tolist() == [False] * 3 + [True] * 3 + [False]
    assert table["x"].to_numpy() == pytest.approx(12 + table["t"].to_numpy(), abs=0.6)


def test_no_key_is_one_of_naparis(user):
    theirs = {QKeySequence(str(key)) for keys in default_shortcuts.values() for key in keys}
    theirs |= {k for action in user.dock.window().findChildren(QAction) for k in action.shortcuts()}
    assert QKeySequence("Shift+V") in theirs
    assert [key for key, ours in user.dock.keys.items() if ours.key() in theirs] == ["Esc"]
