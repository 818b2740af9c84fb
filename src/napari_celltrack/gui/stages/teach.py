"""Teach it: the user shows the detector their cells, and keeps what it has learnt."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QPushButton, QVBoxLayout, QWidget

from napari_celltrack.detect.lesson import Lesson
from napari_celltrack.detect.teaching import teach
from napari_celltrack.gui.dialogs import ask_to_open, ask_to_save
from napari_celltrack.gui.dock import row
from napari_celltrack.gui.jobs import text_label
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.gui.stages.preview import Preview, Previewer
from napari_celltrack.gui.stages.teach_layers import TeachingLayers
from napari_celltrack.io.lessons import SUFFIX, read_lesson, write_lesson
from napari_celltrack.model.columns import State
from napari_celltrack.model.messages import CelltrackError, Progress
from napari_celltrack.pipeline.source import light_field

FILES = f"Taught detector (*{SUFFIX})"
TOOLS = {
    "Click cells": "Click each cell that has no dot, and click a wrong dot away. Then Learn.",
    "Fix outlines": "Paint each cell with a label of its own, and erase the rest. Then Learn.",
    "Only a part": "Drag a box. Only the cells inside it need to be right.",
    **{state.name.capitalize(): f"Click a few {state.name.lower()} cells." for state in State},
}


class TeachBox(QWidget):
    def __init__(self, dock: RunDock, previewer: Previewer, learnt: Callable[[], None]) -> None:
        super().__init__()
        self._dock, self._previewer, self._learnt = dock, previewer, learnt
        self._layers: TeachingLayers | None = None
        self._request = dock.picker.request
        self.tools: dict[str, QPushButton] = {
            name: dock.button(name, tip, partial(self._pick, name)) for name, tip in TOOLS.items()
        }
        self.learn_button = dock.button("Learn", "Make a detector for these cells.", self._learn)
        self.save_button = dock.button("Save…", "Keep it for the next movie.", self._save)
        self.forget_button = dock.button("Forget", "Go back to the built-in one.", self._forget)
        load = dock.button("Load…", "Use a detector that you taught before.", self._load)
        self.known = text_label()
        tools = list(self.tools.values())
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (
            text_label("Make the cells right in this frame:"),
            row(*tools[:3]),
            text_label("Or mark a few of each state:"),
            row(*tools[3:]),
            self.learn_button,
            self.known,
            row(self.save_button, load, self.forget_button),
        ):
            column.addWidget(widget)
        dock.plan_changed.connect(self._show_lesson)
        self._show_lesson()

    def _pick(self, tool: str) -> None:
        self._previewer.preview(partial(self._hand_over, tool))

    def _hand_over(self, tool: str, preview: Preview) -> None:
        movie, radius = preview.source.given.movie, preview.source.settings.radius
        if movie is None or preview.source.detector is None or radius is None:
            raise CelltrackError(
                "Only Celltrack's own detector learns. Pick a movie without cells."
            )
        request = self._dock.picker.request
        if self._layers is None or request != self._request:
            self._layers = TeachingLayers(self._dock.viewer, movie, preview.placement, radius)
            self._request = request
        if tool == "Click cells":
            self._layers.click_cells(preview.frame, preview.cells)
        elif tool == "Fix outlines":
            self._layers.fix_outlines(preview.frame, preview.cells)
        elif tool == "Only a part":
            self._layers.draw_part()
        else:
            self._layers.mark(State[tool.upper()])
        self._dock.jobs.say(TOOLS[tool])

    def _learn(self) -> None:
        if self._layers is None:
            raise CelltrackError("There is nothing to learn from. Click or outline some cells.")
        movie, drawn, plan = self._layers.movie, self._layers.examples(), self._dock.plan

        def work(progress: Progress) -> Lesson:
            examples = [example(movie.frame(t)) for t, example in drawn.items()]
            settings, spacing = plan.settings.detect, movie.calibration.spacing(movie.ndim)
            return teach(examples, settings, spacing, light_field(settings, movie), progress)

        def done(lesson: Lesson) -> None:
            plan.learn(lesson.snapshot())
            self._learnt()

        self._dock.jobs.start(work, done)

    def _save(self) -> None:
        lesson = self._dock.plan.lesson
        if lesson and (path := ask_to_save(self, "Save", Path(f"cells{SUFFIX}"), FILES)):
            write_lesson(lesson, path, overwrite=True)

    def _load(self) -> None:
        if path := ask_to_open(self, "Load a taught detector", FILES):
            self._dock.plan.learn(Lesson.from_snapshot(read_lesson(path)).snapshot())
            self._learnt()

    def _forget(self) -> None:
        self._dock.plan.learn(None)

    def _show_lesson(self) -> None:
        lesson = self._dock.plan.lesson
        self.known.setText(Lesson.from_snapshot(lesson).describe() if lesson else "")
        for widget in (self.save_button, self.forget_button):
            widget.setEnabled(lesson is not None)
