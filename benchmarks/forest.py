"""How quickly the Lineage tree dock opens and answers, on a forest of 20,000 tracks.

python benchmarks/forest.py [--tracks N]

It needs a display (on Linux, xvfb-run will do). Each action is a real mouse event, or the
selection that a click on the image makes. It is timed until napari's layers have followed and the
tree is painted, and again until the image is too: without a graphics card the CPU does that.
The baseline is napari's own step to the next frame. Times are the GUI thread's CPU time in ms.
"""

import argparse
import time

import napari
import numpy as np
import pandas as pd
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtGui import QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.io.project import Project
from napari_celltrack.model.table import from_table

FRAMES, CYCLE, FIELD = 300, 70, 4000
REPEATS = 7
LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def grow(n_tracks, random):
    """Families that divide about every `CYCLE` frames, with doubtful links among them."""
    tracks, waiting = [], []
    while len(tracks) < n_tracks or waiting:
        mother, start, place = waiting.pop() if waiting else (0, 0, random.uniform(0, FIELD, 2))
        t = np.arange(start, min(start + int(random.gamma(25, CYCLE / 25)), FRAMES))
        path = place + random.normal(0, 2, (len(t), 2)).cumsum(axis=0)
        tracks.append(np.column_stack([0 * t + len(tracks) + 1, t, path, 0 * t + mother]))
        if t[-1] < FRAMES - 1 and random.random() < 0.92:
            waiting += [(len(tracks), t[-1] + 1, path[-1])] * 2
    table = pd.DataFrame(np.concatenate(tracks), columns=["track_id", "t", "y", "x", "parent_id"])
    lineage = from_table(table)
    with lineage.edit("Add confidences") as editor:
        editor.set("confidence", lineage.cells(), 1 - random.random(len(table)) ** 40)
    return lineage


def settle(seconds=0.4):
    until = time.perf_counter() + seconds
    while time.perf_counter() < until:
        QApplication.processEvents()
        time.sleep(0.01)


def timed(action):
    """Milliseconds of this thread's CPU, and on the clock."""
    began = np.array([time.thread_time(), time.perf_counter()])
    action()
    return 1000 * ([time.thread_time(), time.perf_counter()] - began)


def open_dock(viewer):
    from napari_celltrack.gui.tree.dock import TreeDock

    dock = TreeDock(viewer)
    viewer.window.add_dock_widget(dock, name="Lineage tree")
    while dock.view.forest is None:
        QApplication.processEvents()
    dock.view.viewport().repaint()
    return dock


def actions(dock, random):
    view, port = dock.view, dock.view.viewport()

    def pan(i):
        middle = port.rect().center() + QPoint(40, 0)
        QTest.mousePress(port, LEFT, NO_KEY, middle)
        QTest.mouseMove(port, middle + QPoint(0, 30 * (-1) ** i))
        QTest.mouseRelease(port, LEFT, NO_KEY, middle + QPoint(0, 30 * (-1) ** i))

    def zoom(i):
        at, turn = QPointF(port.rect().center()), QPoint(0, 120 * (-1) ** i)
        buttons, phase = Qt.MouseButton.NoButton, Qt.ScrollPhase.NoScrollPhase
        QApplication.sendEvent(
            port,
            QWheelEvent(at, port.mapToGlobal(at), QPoint(), turn, buttons, NO_KEY, phase, False),
        )

    def click(_):
        branches = view.forest.branches
        branches = branches[branches["y"].between(*np.add(view.window_shown.rows, [1, -1]))]
        branches = branches.drop(view.selection[0] if view.selection else [], errors="ignore")
        branch = branches.iloc[random.integers(len(branches))]
        place = view.box.mapViewToScene(QPointF((branch.left + branch.right) / 2, branch.y))
        QTest.mouseClick(port, LEFT, NO_KEY, view.mapFromScene(place))

    def find(_):
        dock.workspace.select(random.integers(dock.workspace.lineage.columns.n_rows))

    return {"pan": pan, "zoom": zoom, "click in the tree": click, "find a cell": find}


def repeat(dock, action, prepare):
    def state():
        return dock.view.window_shown, dock.view.selection, dock.workspace.frame

    def once(i):
        prepare()
        settle(0.15)
        before = state()
        cpu, clock = timed(lambda: (action(i), dock.view.viewport().grab()))
        assert state() != before, "the action did nothing"
        return cpu, clock, cpu + timed(dock.view.viewport().repaint)[0]

    return np.array([once(i) for i in range(REPEATS)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tracks", type=int, default=20_000)
    parser.add_argument("--data", help="not needed")
    random = np.random.default_rng(0)
    lineage = grow(parser.parse_args().tracks, random)
    print(f"{len(lineage.tracks()):,} tracks, {lineage.columns.n_rows:,} cells")
    viewer = napari.Viewer()
    viewer.window.resize(1440, 900)
    workspace = Workspace(Project(lineage), "forest")
    workspace.show(viewer)
    settle()

    docks = []
    cpu, clock = timed(lambda: docks.append(open_dock(viewer)))
    print(f"Opening the dock, imports included: {cpu:.0f} ms of CPU, {clock:.0f} ms on the clock")
    [dock] = docks
    settle()
    step = np.median(repeat(dock, lambda i: workspace.go_to(200 + i), lambda: None)[:, 0])
    print(f"Baseline, a step to the next frame: {step:.0f} ms of CPU")

    print("| action | median | worst | on the clock | with the image | × baseline |")
    print("|---" * 6 + "|")
    height, show_rows = dock.view.forest.height, dock.view.box.setYRange
    views = {  # the whole forest would leave nowhere to pan to
        "90% of the forest": lambda: show_rows(0.05 * height, 0.95 * height),
        "50 rows": lambda: show_rows(height / 2, height / 2 + 50),
    }
    for colour_by in ("track", "speed"):
        workspace.look.set(colour_by=colour_by)
        for shown, prepare in views.items():
            for name, action in actions(dock, random).items():
                times = repeat(dock, action, prepare)
                cpu, clock, whole = np.median(times, axis=0)
                figures = " | ".join(f"{ms:.0f}" for ms in (cpu, times[:, 0].max(), clock, whole))
                print(f"| {name}, {shown}, by {colour_by} | {figures} | {cpu / step:.1f} |")

    workspace.look.set(colour_by="track")
    settle()
    workspace.go_to(150)
    later = timed(workspace.layers.redraw_tracks)[0]
    print(f"\nAfter a jump in time, napari's layers take the tracks nearby: {later:.0f} ms of CPU")
    with lineage.edit("Cut a track") as editor:
        editor.unlink(lineage.cells_of(2)[5])
    print(f"After an edit, the layers: {timed(workspace.layers.redraw_tracks)[0]:.0f} ms of CPU")
    print(f"After an edit, the tree: {timed(dock.catch_up)[0]:.0f} ms of CPU")
    workspace.close()
    viewer.close()


if __name__ == "__main__":
    main()
