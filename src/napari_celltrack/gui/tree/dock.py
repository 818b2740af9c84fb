"""The Lineage tree dock: it ties the tree to the workspace."""

import time
from functools import partial
from pathlib import Path
from typing import Any

from napari import Viewer
from qtpy.QtCore import QSize, Qt
from qtpy.QtWidgets import QPushButton

from napari_celltrack.gui.dialogs import ask_to_save
from napari_celltrack.gui.dock import DOCK_WIDTH, row
from napari_celltrack.gui.docking import move_below_image
from napari_celltrack.gui.measure.follower import NO_TRACKS, FollowerDock
from napari_celltrack.gui.tree.controls import Controls
from napari_celltrack.gui.tree.legend import Legend
from napari_celltrack.gui.tree.strip import Strip
from napari_celltrack.gui.tree.view import TreeView
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.measure import kin
from napari_celltrack.measure.colouring import choices
from napari_celltrack.measure.forest import Arrangement, Forest
from napari_celltrack.model.messages import CelltrackError

SETTLE_MS = 30
HEIGHT = 300
_EXPORTS = {"SVG": "svg", "PDF": "pdf", "PNG": "png", "Newick": "nwk"}


class TreeDock(FollowerDock):
    """The whole forest on a time axis. It moves itself below the image."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, SETTLE_MS, scroll=False)
        self.view, self.legend, self.strip = TreeView(), Legend(), Strip()
        fit = self.button("Fit", "Show the whole forest.", self.view.fit)
        self.controls = Controls(fit, self._export_button())
        self._arrangement: Arrangement | None = None
        self.column.setSpacing(3)
        self.column.addWidget(self.controls)
        self.column.addWidget(row(self.view, self.view.scroll_bar), stretch=1)
        for widget in (self.strip, self.legend, self.jobs):
            self.column.addWidget(widget)
        self.strip.hide()

        self.controls.rearranged.connect(self.go_stale)
        self.controls.recoloured.connect(self._recolour)
        self.controls.switched.connect(self._switch)
        self.view.picked.connect(self._pick)
        self.view.dragged_to.connect(self._go_to)
        self.view.walked.connect(self._walk)
        self.strip.picked.connect(self._select)
        self.strip.failed.connect(self.jobs.say)
        self.theme_changed()
        self.watch()

    def sizeHint(self) -> QSize:
        return QSize(DOCK_WIDTH, HEIGHT)

    def take_place(self) -> None:
        move_below_image(self, HEIGHT, self.viewer)
        super().take_place()

    def connections(self, workspace: Workspace) -> list[tuple[Any, Any]]:
        return [
            (workspace.edited, self.go_stale),
            (workspace.look.changed, self.go_stale),
            (workspace.selected, self._follow_selection),
            (workspace.frame_changed, self.view.show_frame),
        ]

    def workspace_changed(self, earlier: Workspace | None) -> None:
        self._arrangement = None
        self.view.show_forest(None, keep_place=False)
        self.strip.show_branch(None)
        super().workspace_changed(earlier)

    def theme_changed(self, _: object = None) -> None:
        self.view.set_theme(self.theme)
        if self.view.forest is not None:
            self.legend.describe(self.view.forest, self.view.theme)
        self.strip.set_theme(self.view.theme)

    def refresh(self) -> None:
        workspace, began = self.workspace, time.perf_counter()
        self.controls.setEnabled(workspace is not None)
        self.legend.setVisible(workspace is not None)
        if workspace is None:
            return self.view.say(NO_TRACKS)
        look, is_new = workspace.look, self._arrangement is None
        with workspace.lineage.lock:
            arrangement = self.controls.arrangement(look.family)
            forest = Forest(look.colouring, arrangement)
        # An edit may give the family another founder, and that is no reason to jump.
        same = self._arrangement and self._arrangement.is_like(arrangement)
        self.view.show_forest(forest, keep_place=bool(same))
        self._arrangement = arrangement
        self.view.show_frame(workspace.frame)
        self._show_selection(find=not same)
        self.legend.describe(forest, self.view.theme)
        self.view.say(_why_empty(forest))
        if is_new:
            look.set(events=True)
            workspace.layers.pointer.prepare()
        self.controls.show_look(look, choices(workspace.lineage))
        # While a run streams its cells in, the tree takes a tenth of the time at most.
        rest = 10_000 * (time.perf_counter() - began) if workspace.busy else 0
        return self.timer.setInterval(max(SETTLE_MS, round(rest)))

    def export(self, path: Path, theme: str = "light") -> None:
        """Write the families that are shown. The extension picks SVG, PDF, PNG or Newick."""
        from napari_celltrack.io.measurements.figures import theme_named, write_forest

        look = self.open_project().look
        forest = Forest(look.colouring, self.controls.arrangement(look.family))
        self.jobs.start(
            lambda _: write_forest(forest, path, theme_named(theme), overwrite=True),
            lambda _: self.jobs.say(f"Wrote {path}"),
        )

    def _export_button(self) -> QPushButton:
        actions = {f"{name}…": partial(self._ask, name, end) for name, end in _EXPORTS.items()}
        tip = "Save the families that are shown, as a figure or for other tools."
        button = self.menu("Export", tip, actions)
        button.menu().addSeparator()
        self._on_dark = button.menu().addAction("On a dark background")
        self._on_dark.setCheckable(True)
        return button

    def _ask(self, kind: str, suffix: str) -> None:
        suggested = Path(f"{self.open_project().title} lineage.{suffix}")
        if path := ask_to_save(self, "Export the tree", suggested, f"{kind} (*.{suffix})"):
            self.export(path, "dark" if self._on_dark.isChecked() else "light")

    def _recolour(self, by: str) -> None:
        if self.workspace is not None:
            self.workspace.look.set(colour_by=by)

    def _switch(self, name: str, on: bool) -> None:
        if (workspace := self.workspace) is None:
            return
        self.jobs.clear()
        with self.explained():
            if name == "thumbnails":
                if on and workspace.movie is None:
                    self.controls.switches[name].setChecked(False)
                    raise CelltrackError("Thumbnails need the movie. Open it in Track cells.")
                height = self.height() + self.strip.height() * (1 if on else -1)
                self.strip.setVisible(on)
                move_below_image(self, height, self.viewer)
            elif name == "alone":
                if on and workspace.selection is None:
                    raise CelltrackError("Select a cell first, in the tree or in the image.")
                workspace.look.set(alone=workspace.selection if on else None, follow=on)
            else:
                workspace.look.set(**{name: on})
        self.go_stale()

    def _follow_selection(self, _: object) -> None:
        self.catch_up()
        self._show_selection(find=True)

    def _show_selection(self, *, find: bool) -> None:
        assert self.workspace is not None
        lineage, cell = self.workspace.lineage, self.workspace.selection
        place = None if cell is None else (int(lineage["track"][cell]), int(lineage["frame"][cell]))
        self.view.show_selection(place)
        if find and place is not None:
            self.view.find(*place)
        self.strip.show_branch(self.workspace)

    def _pick(self, track: int | None, frame: int) -> None:
        if self.workspace is None:
            return
        if track is None:
            self._go_to(frame)
        elif track in self.workspace.lineage.tracks().index:  # an edit may be on its way
            self._select(kin.cell_near(self.workspace.lineage, track, frame))

    def _select(self, cell: int) -> None:
        """As a click on her in the image would, so that a correction can take her as its answer."""
        if self.workspace is not None and self.workspace.lineage["kept"][cell]:
            self.workspace.select(cell)
            self.workspace.go_to_cell(cell)

    def _go_to(self, frame: int) -> None:
        if self.workspace is not None:
            self.workspace.go_to(frame)
            self.view.show_frame(self.workspace.frame)

    def _walk(self, key: Qt.Key, one_frame: bool) -> None:
        self.catch_up()
        workspace, forest = self.workspace, self.view.forest
        if workspace is None or forest is None or forest.families.empty:
            return
        lineage, cell, founders = workspace.lineage, workspace.selection, forest.families.index
        step = 1 if key in (Qt.Key.Key_Right, Qt.Key.Key_Down) else -1
        if cell is None:
            cell = kin.cell_near(lineage, founders[0], workspace.frame)
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            cell = kin.sister(lineage, cell, step, founders.to_numpy())
        elif one_frame:
            cell = kin.next_in_time(lineage, cell, step)
        else:
            cell = kin.daughter(lineage, cell) if step > 0 else kin.mother(lineage, cell)
        self._select(cell)


def _why_empty(forest: Forest) -> str:
    if len(forest.families):
        return ""
    if forest.n_families:
        return "No family passes the filter. Lower its limits under Filter."
    return "No cells have been tracked so far."
