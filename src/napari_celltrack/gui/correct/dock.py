"""The "Correct tracks" dock."""

from collections.abc import Callable
from functools import partial
from typing import Any

from napari import Viewer
from qtpy.QtCore import Qt
from qtpy.QtGui import QKeySequence, QShortcut
from qtpy.QtWidgets import QCheckBox, QGridLayout, QHBoxLayout, QLabel, QPushButton, QWidget

from napari_celltrack.correct import history
from napari_celltrack.correct.hand import Corrector
from napari_celltrack.correct.spread import SPREAD
from napari_celltrack.correct.tracks import notes
from napari_celltrack.gui.correct.empty import movie_layer, prepare_empty
from napari_celltrack.gui.correct.follow_up import FollowUp
from napari_celltrack.gui.correct.history_box import HistoryBox
from napari_celltrack.gui.correct.marks import SECOND, Mark, Marks
from napari_celltrack.gui.correct.prompt import Prompt
from napari_celltrack.gui.correct.review_box import ReviewBox
from napari_celltrack.gui.correct.tools import ERRORS, OTHERS, Tool
from napari_celltrack.gui.dock import Dock, folded, row, stack
from napari_celltrack.gui.jobs import Work
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.messages import CelltrackError

PAINT_KEY = "Shift+R"


class CorrectDock(Dock):
    """`tools` holds the button of each tool, by its code or else its name."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.shortcuts: list[QShortcut] = []
        self.follow_up: FollowUp | None = None
        self._marks: Marks | None = None
        self._also_changed: list[int] = []
        self.prompt, self.review, self.history = Prompt(self), ReviewBox(self), HistoryBox(self)
        self.tools = {tool.code or tool.name: self._tool_button(tool) for tool in ERRORS + OTHERS}
        self._escape = self._shortcut("Esc", self.put_tool_down)
        self.prompt.changed.connect(self._show_tool)

        self.empty = self.button(
            "Start an empty project", "Track the selected movie by hand.", self._start_empty
        )
        self.show_changed = self.button(
            "Show what else changed", "Go to each cell that the linker changed.", self._visit_change
        )
        self.paint = self.keyed_button(
            "", PAINT_KEY, "Paint a new cell with napari's brush.", self._paint_new
        )
        _caption(self.paint, "Paint new", PAINT_KEY)
        self.undo = self.button("Undo", "Ctrl+Z", lambda: self.open_project().brush.travel(True))
        self.redo = self.button(
            "Redo", "Ctrl+Shift+Z", lambda: self.open_project().brush.travel(False)
        )
        self.spread = QCheckBox("Relink nearby")
        self.spread.setChecked(True)
        self.spread.setToolTip(
            "After each correction, the linker decides the links around it anew."
        )
        self._lay_out()
        self.watch()

    def workspace_changed(self, earlier: Workspace | None) -> None:
        self.put_tool_down()
        for workspace, method in ((earlier, "disconnect"), (self.workspace, "connect")):
            for signal, slot in self._connections(workspace) if workspace else []:
                getattr(signal, method)(slot)
        if self._marks is not None:
            self._marks.remove()
        if self.follow_up is not None:
            self.follow_up.deleteLater()
        self._marks = self.workspace and Marks(self.workspace)
        self.follow_up = self.workspace and FollowUp(self.workspace, self)
        if self.follow_up is not None:
            self.follow_up.landed.connect(self._on_spread)
            self.follow_up.failed.connect(self.jobs.say)
        self.empty.setVisible(self.workspace is None)
        self.review.begin(self.workspace)
        self._on_edit(Edit(""))

    def keyed_button(
        self, text: str, key: str, tip: str, action: Callable[[], object]
    ) -> QPushButton:
        self._shortcut(key, action)
        return self.button(f"{text}  {key}" if len(key) == 1 else text, f"{tip} ({key})", action)

    def corrector(self) -> Corrector:
        workspace = self.open_project()
        return Corrector(workspace.lineage, workspace.movie)

    def run(self, work: Work, done: Callable[[Any], None]) -> None:
        """Do long work on the project, which nothing else may change meanwhile."""
        workspace = self.open_project()
        workspace.job = self.jobs.start(work, done)

    def put_tool_down(self) -> None:
        self.prompt.put_down()

    def show_marks(self, marks: list[Mark]) -> None:
        if self._marks is not None and self.workspace and not self.workspace.is_closed:
            self._marks.show(marks)

    def made_step(self) -> None:
        """Say what a correction did, and let the linker follow it up."""
        assert self.workspace is not None and self.follow_up is not None
        lineage = self.workspace.lineage
        self.jobs.say(history.step(lineage, history.n_steps(lineage)).description)
        if self.spread.isChecked():
            self.follow_up.request()

    def _lay_out(self) -> None:
        head = stack(self.prompt, self.jobs, self.empty, self.show_changed)
        head.layout().setContentsMargins(6, 6, 6, 0)
        self.layout().insertWidget(0, head)  # outside of what scrolls
        seven = stack(*(self.tools[tool.code] for tool in ERRORS))
        others = QWidget()
        grid = QGridLayout(others)
        grid.setContentsMargins(0, 0, 0, 0)
        for i, button in enumerate([*(self.tools[tool.name] for tool in OTHERS), self.paint]):
            grid.addWidget(button, *divmod(i, 2))
        for box in (seven, others):
            box.layout().setSpacing(2)
        last = row(self.undo, self.redo, self.spread)
        for widget in (self.review, seven, others, last, folded("History", self.history)):
            self.column.addWidget(widget)
        self.column.addStretch()

    def _tool_button(self, tool: Tool) -> QPushButton:
        button = self.keyed_button("", tool.key, tool.tip, partial(self.prompt.take_up, tool))
        _caption(button, f"{tool.code}  {tool.name}".strip(), tool.key)
        button.setCheckable(True)
        button.clicked.connect(self._show_tool)
        return button

    def _shortcut(self, key: str, action: Callable[[], object]) -> QShortcut:
        shortcut = QShortcut(QKeySequence(key), self)
        shortcut.setAutoRepeat(False)  # a key that is held down must not answer unseen doubts
        shortcut.activated.connect(self.guarded(action))
        self.shortcuts.append(shortcut)
        return shortcut

    def _connections(self, workspace: Workspace) -> list[tuple[Any, Callable[..., None]]]:
        return [
            (workspace.edited, self._on_edit),
            (workspace.selected, self._on_selected),
            (workspace.clicked, self.prompt.on_clicked),
            (workspace.frame_changed, self._on_frame),
            (workspace.brush.said, self.jobs.say),
        ]

    def _show_tool(self) -> None:
        held = self.prompt.tool
        self._escape.setEnabled(held is not None)  # otherwise Esc is napari's
        for name, button in self.tools.items():
            button.setChecked(held is not None and name == (held.code or held.name))

    def _on_frame(self) -> None:
        if self.prompt.tool is not None:
            self.prompt.refresh()

    def _on_selected(self, cell: int | None) -> None:
        self.prompt.on_selected(cell)
        if cell is not None and self.workspace and not self.prompt.tool:
            lineage = self.workspace.lineage
            on_track = [
                f"Note in frame {lineage['frame'][on]}: {text}"
                for on, text in notes(lineage).items()
                if lineage["track"][on] == lineage["track"][cell]
            ]
            if on_track:
                self.jobs.say("\n".join(on_track))

    def _on_edit(self, edit: Edit) -> None:
        lineage = self.workspace and self.workspace.lineage
        self.undo.setEnabled(lineage is not None and history.can_undo(lineage))
        self.redo.setEnabled(lineage is not None and history.can_redo(lineage))
        self.history.refresh()
        if edit.title in (history.UNDO, history.REDO):
            self.put_tool_down()
            if self.follow_up is not None:
                self.follow_up.cancel()
        if edit.title != SPREAD:
            self._also_changed = []
            self.show_changed.hide()
        self.review.follow_edit(edit)

    def _on_spread(self, cells: Array) -> None:
        self._also_changed = cells.tolist()
        self.show_changed.setVisible(bool(len(cells)))
        self.show_changed.setText(f"Show the {len(cells)} more that the linker changed")

    def _visit_change(self) -> None:
        workspace, cell = self.open_project(), self._also_changed.pop(0)
        self._also_changed.append(cell)
        self.review.rest()
        workspace.go_to_cell(cell)
        label = "linked anew" if workspace.lineage["kept"][cell] else "left out"
        self.show_marks([Mark(workspace.lineage.positions(cell), label, SECOND)])

    def _paint_new(self) -> None:
        workspace = self.open_project()
        if (layer := workspace.layers.get("outlines")) is None:
            raise CelltrackError("There are no outlines to paint. Add a cell with By hand instead.")
        self.put_tool_down()
        self.viewer.layers.selection.active = layer
        layer.selected_label = int(workspace.lineage["track"].max(initial=0)) + 1
        layer.mode = "paint"
        self.jobs.say("Paint the new cell. Z goes back to clicking.")

    def _start_empty(self) -> None:
        def begin(show: Callable[[Viewer], None]) -> None:
            show(self.viewer)
            self.tools["By hand"].click()

        self.jobs.start(partial(prepare_empty, movie_layer(self.viewer)), begin)


def _caption(button: QPushButton, name: str, key: str) -> None:
    """Write a name at a button's left, and its key at the right."""
    button.setAccessibleName(name)
    line = QHBoxLayout(button)
    line.setContentsMargins(6, 0, 6, 0)
    for text, stretch in ((name, 1), (key.replace("Shift+", "⇧"), 0)):
        label = QLabel(text)
        label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        label.setStyleSheet("background: transparent")
        line.addWidget(label, stretch)
