"""How long an edit, its undo and the step to the next doubt take, on 10,000 and a million outlines.

python benchmarks/editing.py

It needs a display (on Linux, xvfb-run will do). Each action is a real key or mouse event in the
Correct tracks dock, timed until it is on disk and the Labels and Tracks layers hold it. Painting
the canvas is left out, and so is the relinking, which follows in the background.
"""

import argparse
import tempfile
import time
from pathlib import Path

import napari
import numpy as np
import pandas as pd
from large_project import large_project
from qtpy.QtCore import QPoint, Qt
from qtpy.QtGui import QKeySequence
from qtpy.QtOpenGLWidgets import QOpenGLWidget
from qtpy.QtTest import QTest

from napari_celltrack.correct import history
from napari_celltrack.gui.opening import Found

SIZES, REPEATS = (10_000, 1_000_000), 9


class Desk:
    """A window with the dock in it."""

    def __init__(self):
        self.viewer = napari.Viewer()
        self.viewer.window.resize(1440, 900)
        _, self.dock = self.viewer.window.add_plugin_dock_widget(
            "napari-celltrack", "Correct tracks"
        )
        self.canvas = self.dock.window().findChild(QOpenGLWidget)
        self.dock.window().activateWindow()
        QTest.qWaitForWindowActive(self.dock.window())

    def press(self, key):
        QTest.keySequence(self.canvas, QKeySequence(key))

    def click(self, position):
        camera = self.viewer.scene.camera
        y, x = (position - camera.center[-2:]) * camera.zoom
        place = self.canvas.rect().center() + QPoint(round(x), round(y))
        QTest.mouseClick(self.canvas, Qt.MouseButton.LeftButton, pos=place)

    def settle(self):
        review = self.dock.review
        QTest.qWait(50)
        while any(
            w.pending for w in (self.dock.spread.planner, review.ranker, review.strip.reader)
        ):
            QTest.qWait(20)

    def timed(self, action, *arguments, steps):
        """Milliseconds of this thread's CPU, and on the clock. It must add so many steps."""
        workspace = self.dock.workspace
        self.settle()
        before = history.n_steps(workspace.lineage)
        self.canvas.setUpdatesEnabled(False)
        tracks, stamps = workspace.layers.get("tracks"), []

        def stamp(_=None):
            stamps.append(np.array([time.thread_time(), time.perf_counter()]))

        tracks.events.color_by.connect(stamp)  # the last thing that a refill sets
        stamp()
        action(*arguments)
        stamp()
        while workspace.layers.pending:
            QTest.qWait(1)
        tracks.events.color_by.disconnect(stamp)
        taken = 1000 * (stamps[-1] - stamps[0])
        assert history.n_steps(workspace.lineage) == before + steps, self.dock.jobs.line.text()
        return taken


def one_round(desk):
    workspace = desk.dock.workspace
    lineage = workspace.lineage
    yield "next doubt", desk.timed(desk.press, "J", steps=0)
    yield "answer, and next doubt", desk.timed(desk.press, "K", steps=1)
    desk.settle()
    frame = max(workspace.frame, 1)
    cells = lineage.cells_in(frame)
    cells = cells[(lineage["previous"][cells] >= 0) & ~lineage["interpolated"][cells]]
    away = lineage.positions(cells) - desk.viewer.scene.camera.center[-2:]
    near = cells[np.argsort(np.linalg.norm(away, axis=1))]
    one = near[0]
    other = next(
        c for c in near if np.linalg.norm(np.ptp(lineage.positions([one, c]), axis=0)) > 20
    )
    workspace.go_to(frame)
    desk.press("Shift+S")
    desk.click(lineage.positions(one))
    yield "edit (a swap)", desk.timed(desk.click, lineage.positions(other), steps=1)
    yield "undo", desk.timed(desk.press, "Ctrl+Z", steps=-1)


def measure(desk, path, outlines, per_frame):
    project, movie = large_project(path, outlines, per_frame)
    workspace = Found(path.stem, movie, project).show(desk.viewer)
    list(one_round(desk))  # imports, and makes the layers of marks
    rows = [(name, *taken) for _ in range(REPEATS) for name, taken in one_round(desk)]
    desk.settle()
    workspace.close()
    desk.viewer.layers.clear()
    return pd.DataFrame(rows, columns=["", "CPU", "clock"]).groupby("", sort=False).median()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--per-frame", type=int, default=1000, help="cells, a multiple of 100")
    parser.add_argument("--data", help="not needed")
    per_frame, desk = parser.parse_args().per_frame, Desk()
    with tempfile.TemporaryDirectory() as folder:
        small, large = (measure(desk, Path(folder) / f"{n}.celltrack", n, per_frame) for n in SIZES)
    desk.viewer.close()
    table = pd.concat({"10,000": small, "1,000,000": large, "ratio": large / small}, axis=1)
    print(f"Median milliseconds, with {per_frame:,} cells in a frame\n{table.round(1)}")


if __name__ == "__main__":
    main()
