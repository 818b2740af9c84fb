"""A dock that shows a project, and is brought up to date after each edit."""

from typing import Any

from napari import Viewer
from napari.utils.theme import get_theme
from qtpy.QtCore import QTimer
from qtpy.QtGui import QColor, QShowEvent
from qtpy.QtWidgets import QSizePolicy

from napari_celltrack.gui.dock import Dock
from napari_celltrack.gui.docking import frame_of
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.measure.theme import THEMES, Theme

NO_TRACKS = "There are no tracks yet. Track a movie, or open a project, in Track cells."


class FollowerDock(Dock):
    """Calls `refresh` a moment after a change, but only while it can be seen."""

    def __init__(self, napari_viewer: Viewer, settle_ms: int, *, scroll: bool = True) -> None:
        super().__init__(napari_viewer, scroll=scroll)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.is_stale = True
        self.timer = QTimer(self, singleShot=True, interval=settle_ms)
        self.timer.timeout.connect(self.catch_up)
        napari_viewer.events.theme.connect(self.theme_changed)

    @property
    def theme(self) -> Theme:
        """The figures' theme of the same lightness, on the viewer's own background."""
        paper = get_theme(self.viewer.theme).background.as_hex()
        like = THEMES["dark" if QColor(paper).lightness() < 128 else "light"]
        return Theme(QColor(paper).name(), like.ink, like.faint, like.grid)

    def connections(self, workspace: Workspace) -> list[tuple[Any, Any]]:
        """Each signal of the workspace that the dock listens to, with its slot."""
        raise NotImplementedError

    def refresh(self) -> None:
        raise NotImplementedError

    def theme_changed(self, _: object = None) -> None:
        raise NotImplementedError

    def workspace_changed(self, earlier: Workspace | None) -> None:
        for signal, slot in self.connections(earlier) if earlier else []:
            signal.disconnect(slot)
        for signal, slot in self.connections(self.workspace) if self.workspace else []:
            signal.connect(slot)
        self.go_stale()

    def go_stale(self, _: object = None) -> None:
        self.is_stale = True
        if not self.timer.isActive():  # so that a run's stream of edits cannot put it off for ever
            self.timer.start()

    def catch_up(self) -> None:
        # To Qt, a dock behind another's tab is still visible: it is only moved off the screen.
        if self.is_stale and not self.visibleRegion().isEmpty():
            self.is_stale = False
            self.refresh()

    def take_place(self) -> None:
        super().take_place()
        if (found := frame_of(self)) is not None:
            found[0].visibilityChanged.connect(self._wake)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._wake()

    def _wake(self, _: object = None) -> None:
        self.timer.start()
