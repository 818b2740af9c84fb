"""The "Correct tracks" dock."""

from collections.abc import Callable
from functools import partial
from typing import Any

from napari import Viewer
from qtpy.QtCore import Qt, QTimer
from qtpy.QtGui import QKeySequence, QShortcut
from qtpy.QtWidgets import (
    QAbstractButton,
    QGridLayout,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from napari_celltrack.correct import history
from napari_celltrack.correct.hand import Corrector
from napari_celltrack.correct.tracks import summary_of
from napari_celltrack.gui.correct.empty import movie_layer, prepare_empty
from napari_celltrack.gui.correct.history_box import HistoryBox
from napari_celltrack.gui.correct.keyed_button import KeyedButton
from napari_celltrack.gui.correct.marks import Mark, Marks
from napari_celltrack.gui.correct.prompt import Prompt
from napari_celltrack.gui.correct.review_box import ReviewBox
from napari_celltrack.gui.correct.spread_box import SpreadBox
from napari_celltrack.gui.correct.tool import Tool
from napari_celltrack.gui.correct.tools import ERRORS, OTHERS
from napari_celltrack.gui.dock import DOCK_WIDTH, Dock, row
from napari_celltrack.gui.jobs import Work
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.model.edit import Edit
from napari_celltrack.model.messages import CelltrackError

PAINT_KEY = "Shift+R"
HEAD_LINES = 6  # kept free for the prompt and the messages, so that no button moves with them


class CorrectDock(Dock):
    """`tools` holds the button of each tool by its code or else its name, `keys` each shortcut."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.keys: dict[str, QShortcut] = {}
        self._marks: Marks | None = None
        self.prompt, self.spread = Prompt(self), SpreadBox(self)
        self.review, self.history = ReviewBox(self), HistoryBox(self)
        self.tools = {tool.code or tool.name: self._tool_button(tool) for tool in ERRORS + OTHERS}
        self._bind("Esc", self._cancel)
        self.prompt.changed.connect(self._show_tool)

        self.empty = self.button(
            "Track the movie by hand", "Start an empty project on it.", self._start_empty
        )
        self.paint = self.keyed_button(
            "Paint new", PAINT_KEY, "Paint a new cell with napari's brush.", self._paint_new
        )
        self.undo = self.button("Undo", "Ctrl+Z", partial(self._travel, backward=True))
        self.redo = self.button("Redo", "Ctrl+Shift+Z", partial(self._travel, backward=False))
        self.show_history = QPushButton("History")
        self.show_history.setToolTip("List, count and export your corrections.")
        self.show_history.setCheckable(True)
        self.show_history.toggled.connect(self._show_history)
        self._lay_out()
        self.watch()

    def workspace_changed(self, earlier: Workspace | None) -> None:
        workspace = self.workspace
        for one, method in ((earlier, "disconnect"), (workspace, "connect")):
            for signal, slot in self._connections(one) if one else []:
                getattr(signal, method)(slot)
        if self._marks is not None:
            # Not now, since napari may be in the middle of removing a layer.
            QTimer.singleShot(0, self._marks.remove)
        self._marks = None if workspace is None else Marks(workspace)
        self.empty.setVisible(workspace is None)
        self._body.setEnabled(workspace is not None)
        self.put_tool_down()
        self.review.begin()
        self._on_edit(Edit(""))

    def keyed_button(
        self, name: str, key: str, tip: str, action: Callable[[], object]
    ) -> QPushButton:
        self._bind(key, action)
        button = KeyedButton(name, key, tip)
        button.clicked.connect(self.guarded(action))
        return button

    def corrector(self) -> Corrector:
        workspace = self.open_project()
        return Corrector(workspace.lineage, workspace.movie)

    def run(self, work: Work, done: Callable[[Any], None]) -> None:
        """Do long work on the project, which nothing else may change meanwhile."""
        workspace = self.open_project()

        def finish(result: Any) -> None:
            workspace.job = None
            if workspace is self.workspace:
                done(result)

        workspace.job = self.jobs.start(work, finish)

    def put_tool_down(self) -> None:
        self.prompt.put_down()

    def show_marks(self, marks: list[Mark]) -> None:
        if self._marks is not None and self.workspace and not self.workspace.is_closed:
            self._marks.show(marks)

    def bring_review_into_view(self) -> None:
        self.show_history.setChecked(False)
        for area in self.findChildren(QScrollArea):  # on a small screen, once it is laid out
            QTimer.singleShot(0, area, partial(area.ensureWidgetVisible, self.review, 0, 0))

    def made_step(self) -> None:
        """Say what a correction did, and let the linker follow it up."""
        lineage = self.open_project().lineage
        self.jobs.say(history.step(lineage, history.n_steps(lineage)).description)
        self.spread.request()

    def _lay_out(self) -> None:
        head = QWidget()
        head.setMinimumHeight(HEAD_LINES * self.fontMetrics().lineSpacing() + 10)
        lines = QVBoxLayout(head)
        lines.setContentsMargins(6, 4, 6, 0)
        lines.setSpacing(2)
        for widget in (self.prompt, self.jobs, self.empty, self.spread.visit):
            lines.addWidget(widget)
        lines.addStretch()
        outer = self.layout()
        assert isinstance(outer, QVBoxLayout)
        outer.insertWidget(0, head)  # outside of what scrolls
        outer.setStretch(1, 1)
        outer.setSpacing(0)

        self._body = QWidget()
        grid = QGridLayout(self._body)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(2)
        for i, tool in enumerate(ERRORS):
            grid.addWidget(self.tools[tool.code], i, 0, 1, 2)
        others = [*(self.tools[tool.name] for tool in OTHERS), self.paint]
        for i, button in enumerate(others):
            grid.addWidget(button, len(ERRORS) + i // 2, i % 2)
        travel = row(self.undo, self.redo, self.show_history, self.spread)
        travel.setContentsMargins(0, 4, 0, 6)
        for box in (travel, self.review, self.history):
            grid.addWidget(box, grid.rowCount(), 0, 1, 2)
        self.history.hide()
        self.column.setContentsMargins(6, 0, 6, 0)
        self.column.addWidget(self._body)
        self.column.addStretch()
        self.setMinimumWidth(DOCK_WIDTH)
        for child in self.findChildren(QAbstractButton):
            child.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the arrows go on stepping frames

    def _tool_button(self, tool: Tool) -> QPushButton:
        name = f"{tool.code}  {tool.name}".strip()
        button = self.keyed_button(name, tool.key, tool.tip, partial(self.prompt.take_up, tool))
        button.setCheckable(True)
        button.clicked.connect(self._show_tool)
        return button

    def _bind(self, key: str, action: Callable[[], object]) -> None:
        if key not in self.keys:
            self.keys[key] = shortcut = QShortcut(QKeySequence(key), self)
            shortcut.setAutoRepeat(False)  # a key that is held down must not answer unseen doubts
            shortcut.activated.connect(self.guarded(action))

    def _connections(self, workspace: Workspace) -> list[tuple[Any, Callable[..., None]]]:
        return [
            (workspace.edited, self._on_edit),
            (workspace.selected, self._on_selected),
            (workspace.clicked, self.prompt.on_clicked),
            (workspace.frame_changed, self.prompt.on_frame),
            (workspace.brush.said, self.jobs.say),
        ]

    def _show_tool(self) -> None:
        held = self.prompt.tool
        self.keys["Esc"].setEnabled(held is not None)  # otherwise Esc is napari's
        for name, button in self.tools.items():
            button.setChecked(held is not None and name == (held.code or held.name))

    def _show_history(self, shown: bool) -> None:
        if shown:
            self.review.rest()
        self.review.setVisible(not shown)
        self.history.setVisible(shown)

    def _on_selected(self, cell: int | None) -> None:
        self.prompt.on_selected(cell)
        doubted = self.review.doubt and self.review.doubt.cell
        if cell is not None and cell != doubted and self.workspace and not self.prompt.tool:
            self.jobs.say(summary_of(self.workspace.lineage, cell))

    def _on_edit(self, edit: Edit) -> None:
        lineage = None if self.workspace is None else self.workspace.lineage
        self.undo.setEnabled(lineage is not None and history.can_undo(lineage))
        self.redo.setEnabled(lineage is not None and history.can_redo(lineage))
        self.history.refresh()
        if edit.title in (history.UNDO, history.REDO):
            self.prompt.drop_lost_picks()
        self.spread.follow_edit(edit)
        self.review.follow_edit(edit)

    def _cancel(self) -> None:
        self.jobs.cancel()
        self.put_tool_down()

    def _travel(self, *, backward: bool) -> None:
        self.open_project().brush.travel(backward)

    def _paint_new(self) -> None:
        workspace = self.open_project()
        if (layer := workspace.layers.get("outlines")) is None:
            raise CelltrackError("There are no outlines to paint. Use Track by hand instead.")
        self.put_tool_down()
        self.viewer.layers.selection.active = layer
        layer.mode = "paint"
        layer.selected_label = int(workspace.lineage["track"].max(initial=0)) + 1
        self.jobs.say("Paint the new cell. E erases, and Z goes back to clicking.")

    def _start_empty(self) -> None:
        def begin(show: Callable[[Viewer], None]) -> None:
            show(self.viewer)
            self.tools["Track by hand"].click()

        self.jobs.start(partial(prepare_empty, movie_layer(self.viewer)), begin)
