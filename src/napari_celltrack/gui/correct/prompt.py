"""The tool in hand: it says what to click next, gathers the clicks, and makes the correction."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from qtpy.QtCore import Qt, QTimer, Signal
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QLabel, QLineEdit, QVBoxLayout, QWidget

from napari_celltrack.correct import history
from napari_celltrack.correct.hand import REMOVED_IN
from napari_celltrack.correct.tracks import removed_cells
from napari_celltrack.correct.walk import Pick, Spot, frame_of, is_kept, position_of, track_of
from napari_celltrack.gui.correct.marks import Mark
from napari_celltrack.gui.correct.picking import Click, QuickClicks, meaning_of
from napari_celltrack.gui.correct.tool import Ask, Given, Takes, Tool
from napari_celltrack.gui.jobs import text_label
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

if TYPE_CHECKING:
    from napari_celltrack.gui.correct.dock import CorrectDock

NO_TRACKS = "There are no tracks yet. Make or open some in Track cells, or:"
IDLE = "Review the likely errors, or choose a fix and click its cells."
REVIEWING = "Keep it as it is, use the alternative, or choose another fix."


class Prompt(QWidget):
    changed = Signal()

    def __init__(self, dock: "CorrectDock") -> None:
        super().__init__()
        self._dock = dock
        self.tool: Tool | None = None
        self._picks: list[Pick] = []
        self._places: list[Spot] = []
        self._trail: list[int] = []  # the cells that a tool which repeats has been through
        self._chosen: dict[str, list[str]] = {}  # each tool's options, as they were last used
        self.line, self.text = text_label(), QLineEdit(placeholderText="The note")
        self.line.setStyleSheet("font-weight: bold")
        self.instead = dock.button("", "", self._do_instead)
        self.options = [QComboBox(), QComboBox()]
        self._titles = [QLabel(), QLabel()]
        # A click in the image selects its cell first, and must not count twice.
        self._selection_timer = QTimer(self, singleShot=True, interval=0)
        self._selection_timer.timeout.connect(dock.guarded(self._take_selection))
        self._quick_clicks = QuickClicks(dock.viewer, self.on_clicked)

        extras = QHBoxLayout()
        for title, box in zip(self._titles, self.options, strict=True):
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            box.activated.connect(self._on_option)
            extras.addWidget(title)
            extras.addWidget(box, 1)
        extras.addWidget(self.text)
        extras.addWidget(self.instead)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.line)
        column.addLayout(extras)

    def take_up(self, tool: Tool) -> None:
        """Begin with a tool. Its key again takes its other way, or its next option."""
        workspace = self._dock.open_project()
        if tool is self.tool and tool.instead and self._picks:
            self._do_instead()
        elif tool is self.tool and tool.options:
            self.options[0].setCurrentIndex(
                (self.options[0].currentIndex() + 1) % self.options[0].count()
            )
            self._on_option()
        elif tool is self.tool:
            self.put_down()
        else:
            if (layer := workspace.viewer.layers.selection.active) is not None:
                layer.mode = "pan_zoom"  # or the clicks would paint
            self._hold(tool)
            if tool.takes_text:
                self.text.setFocus()
            if tool.asks[0].takes == Takes.REMOVED_CELL:
                self._show_a_removed_cell()

    def put_down(self) -> None:
        self._hold(None)

    def drop_lost_picks(self) -> None:
        """After an undo the tool starts over, or if it repeats, goes on from the cell before."""
        self._picks, self._places = [], []
        if self._trail and self._dock.workspace is not None:
            kept = self._dock.workspace.lineage["kept"]
            self._trail = [cell for cell in self._trail if kept[cell]]
            self._picks = [*self._trail[-1:]]
        self.refresh()

    def on_frame(self) -> None:
        if self.tool is not None:
            self.refresh()

    def on_selected(self, cell: int | None) -> None:
        if self.tool is not None and cell is not None:
            self._selection_timer.start()

    def on_clicked(self, frame: int, position: Array, cell: int | None) -> None:
        self._selection_timer.stop()
        if self.tool is not None:
            self._dock.guarded(partial(self._take, Click(Spot(frame, position), cell)))()

    def refresh(self) -> None:
        tool, workspace = self.tool, self._dock.workspace
        self.text.setVisible(bool(tool and tool.takes_text))
        self.instead.setVisible(bool(tool and tool.instead and self._picks))
        if tool is None or workspace is None:
            idle = REVIEWING if self._dock.review.doubt else IDLE
            self.line.setText(NO_TRACKS if workspace is None else idle)
            return
        ask, lineage = self._ask(), workspace.lineage
        self.line.setText(f"{ask.prompt} Esc {'ends' if tool.repeats else 'cancels'}.")
        if tool.instead:
            self.instead.setText(f"{tool.instead.name}  {tool.key}")
        if ask.takes == Takes.REMOVED_CELL:
            removed = removed_cells(lineage, lineage.cells_in(workspace.frame, rejected=True))
            marks = [Mark(position, "removed") for position in lineage.positions(removed)]
        else:
            picked = zip(self._picks, tool.asks, strict=False)
            marks = [Mark(position_of(lineage, pick), ask.label) for pick, ask in picked]
        self._dock.show_marks(marks)

    def _hold(self, tool: Tool | None) -> None:
        if self.tool is not None:
            self._dock.show_marks([])
        self.tool, self._picks, self._places, self._trail = tool, [], [], []
        self._selection_timer.stop()
        self._quick_clicks.count(bool(tool and tool.repeats))
        self.text.clear()
        self.text.clearFocus()
        options = list(tool.options.items()) if tool else []
        for i, (title, box) in enumerate(zip(self._titles, self.options, strict=True)):
            title.setVisible(i < len(options))
            box.setVisible(i < len(options))
            box.clear()
            if tool and i < len(options):
                title.setText(options[i][0])
                box.addItems(options[i][1])
                box.setCurrentText(self._chosen.get(tool.name, ["", ""])[i])
        self.refresh()
        self.changed.emit()

    def _choices(self) -> list[str]:
        return [box.currentText() for box in self.options if box.count()]

    def _on_option(self) -> None:
        if self.tool is not None:
            self._chosen[self.tool.name] = self._choices()
            del self._picks[len(self._asks()) - 1 :], self._places[len(self._asks()) - 1 :]
            self.refresh()

    def _asks(self) -> list[Ask]:
        asks = self.tool.asks if self.tool else ()
        return [ask for ask in asks if ask.only_with in (None, *self._choices())]

    def _ask(self) -> Ask:
        return self._asks()[min(len(self._picks), len(self._asks()) - 1)]

    def _take_selection(self) -> None:
        workspace = self._dock.open_project()
        if self.tool is not None and workspace.selection is not None:
            self._take(Click.in_tree(workspace, workspace.selection))

    def _take(self, click: Click) -> None:
        workspace, ask = self._dock.open_project(), self._ask()
        assert self.tool is not None
        pick = meaning_of(click, ask.takes, workspace)
        picks, places = [*self._picks, pick], [*self._places, click.spot]
        if len(picks) >= len(self._asks()):
            self._apply(self.tool, picks, places)
            return
        self._picks, self._places = picks, places
        self.refresh()
        if ask.advance:
            self._show_next_frame(pick)

    def _do_instead(self) -> None:
        if self.tool is not None and self.tool.instead is not None:
            self._apply(self.tool.instead, self._picks, self._places)

    def _apply(self, tool: Tool, picks: list[Pick], places: list[Spot]) -> None:
        """Make the correction. If it is refused, the tool starts over from its first click."""
        corrector = self._dock.corrector()
        given = Given(corrector, picks, places, self._choices(), self.text.text())
        done = partial(self._applied, tool, history.n_steps(corrector.lineage))
        if not tool.repeats:
            self._picks, self._places = [], []
            self.refresh()
        if tool.follows and not (tool.asks and all(is_kept(corrector.lineage, p) for p in picks)):
            self._dock.run(lambda progress: tool.apply(given._replace(progress=progress)), done)
        else:
            done(tool.apply(given))

    def _applied(self, tool: Tool, steps_before: int, cell: int | None) -> None:
        workspace = self._dock.workspace
        if workspace is None:
            return
        if tool.repeats and cell is not None:
            self._picks = [cell]
            self._trail.append(cell)
            self.refresh()
            self._show_next_frame(cell)
        else:
            self.put_down()
        if history.n_steps(workspace.lineage) > steps_before:
            self._dock.made_step()

    def _show_a_removed_cell(self) -> None:
        """Go to the newest, unless there is one in this frame."""
        workspace = self._dock.open_project()
        lineage = workspace.lineage
        removed = removed_cells(lineage, np.flatnonzero(~lineage["kept"]))
        if not len(removed):
            self.put_down()
            raise CelltrackError("You have removed no track, so there is none to bring back.")
        if workspace.frame not in lineage["frame"][removed]:
            workspace.go_to_cell(removed[lineage[REMOVED_IN][removed].argmax()])

    def _show_next_frame(self, pick: Pick) -> None:
        """The frame after a pick, or for a track that is to be continued, after its end."""
        workspace = self._dock.open_project()
        lineage = workspace.lineage
        if self.tool is not None and self.tool.instead and not isinstance(pick, Spot):
            last = int(track_of(lineage, pick)[-1])
            ends_early = frame_of(lineage, last) + 1 in lineage.scene.frames
            pick = last if ends_early and not lineage.n_successors[last] else pick
        if (frame := frame_of(lineage, pick) + 1) in lineage.scene.frames:
            workspace.go_to(frame, position_of(lineage, pick), centre=False)
