"""Retake the pictures of the docs, in a real window, from the simulated sample.

python tools/pictures.py
"""

import os
import tempfile
import time
from pathlib import Path

import napari
from PIL import Image
from qtpy.QtWidgets import QAbstractButton, QApplication

from napari_celltrack.gui.docking import show_dock
from napari_celltrack.gui.opening import read

ROOT = Path(__file__).parents[1]
SIZE = (1440, 900)
LATE = 27  # a frame by which the tracks have tails and several cells have divided


def settle(dock):
    """Wait until the dock has been idle for two seconds."""
    idle_since = time.monotonic()
    while time.monotonic() < idle_since + 2:
        QApplication.processEvents()
        time.sleep(0.01)
        if dock.jobs.busy:
            idle_since = time.monotonic()


def press(dock, text):
    buttons = dock.findChildren(QAbstractButton)
    next(one for one in buttons if text in (one.text(), one.accessibleName())).click()
    settle(dock)


def open_dock(viewer, title):
    dock = show_dock(viewer, title)
    settle(dock)
    return dock


def take(viewer, dock, name, *, fit=True):
    if fit:
        viewer.reset_view()
    settle(dock)
    picture = Image.fromarray(viewer.screenshot(canvas_only=False, flash=False)).convert("RGB")
    picture.save(ROOT / f"docs/pictures/{name}.png", optimize=True)


def main():
    viewer = napari.Viewer()
    viewer.window.set_geometry(0, 0, *SIZE)
    read(ROOT / "sample_data/sample.tif").show(viewer)
    track = open_dock(viewer, "Track cells")
    for text in ("▸ Detect", "Preview this frame"):
        press(track, text)
    take(viewer, track, "detect")
    for text in ("Preview this frame", "▾ Detect", "Track"):
        press(track, text)
    track.workspace.go_to(LATE)
    take(viewer, track, "tracked")

    correct = open_dock(viewer, "Correct tracks")
    press(correct, "Review the likely errors")
    take(viewer, correct, "correct", fit=False)
    viewer.window.remove_dock_widget(correct)

    track.workspace.select(None)
    track.workspace.go_to(LATE + 2)
    take(viewer, open_dock(viewer, "Lineage tree"), "tree")
    take(viewer, open_dock(viewer, "Measure"), "measure")
    track.workspace.close()
    viewer.close()


if __name__ == "__main__":
    (ROOT / "docs/pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home:
        os.environ["CELLTRACK_HOME"] = home  # or the dock would offer your own unsaved work
        main()
