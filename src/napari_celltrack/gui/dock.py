"""What every Celltrack dock has: the open project, a line to speak on, and room to scroll."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from napari import Viewer
from qtpy.QtCore import QEvent, QSize, Qt, QTimer
from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from napari_celltrack.gui.docking import tab_beside_image
from napari_celltrack.gui.jobs import JobBar
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.model.messages import CelltrackError

DOCK_WIDTH = 340


class Dock(QWidget):
    """Subclasses fill `column`, place `jobs` in it, and end their set-up with `watch`."""

    def __init__(self, napari_viewer: Viewer, *, scroll: bool = True) -> None:
        super().__init__()
        self.viewer = napari_viewer
        self.workspace: Workspace | None = None
        self._closed = False
        self.jobs = JobBar()
        self._is_placed = False
        body = QWidget()
        self.column = QVBoxLayout(body)
        self.column.setContentsMargins(6, 6, 6, 6)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(0, 0, 0, 0)
        outer.addWidget(_scrolled(body) if scroll else body)

    def sizeHint(self) -> QSize:
        return QSize(DOCK_WIDTH, 600)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._is_placed:
            self._is_placed = True
            QTimer.singleShot(0, self.take_place)

    def take_place(self) -> None:
        """Called once napari has put the dock in its window."""
        tab_beside_image(self, Dock)

    def watch(self) -> None:
        """Follow the viewer's project from now on."""
        events = self.viewer.layers.events
        for event in (events.inserted, events.removed, self.viewer.layers.selection.events.changed):
            event.connect(self._find_workspace)
        self.workspace = Workspace.of(self.viewer)
        self.workspace_changed(None)

    def changeEvent(self, event: QEvent) -> None:
        # napari closes a dock by taking its parent away. It then lets go of the project.
        if event.type() == QEvent.Type.ParentChange:
            self._closed = self.parent() is None
            self._find_workspace()
        super().changeEvent(event)

    def workspace_changed(self, earlier: Workspace | None) -> None:
        """`workspace` is now another project, or None."""

    def open_project(self) -> Workspace:
        """The workspace, for an action that needs one that no run is writing to."""
        if self.workspace is None:
            raise CelltrackError("There are no tracks yet. Track a movie, or open a project.")
        if self.workspace.busy:
            raise CelltrackError("The cells are still being tracked. Wait for that, or cancel it.")
        return self.workspace

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Show bad input as its sentence."""
        try:
            yield
        except CelltrackError as error:
            self.jobs.say(str(error))

    def guarded(self, action: Callable[[], object]) -> Callable[[], None]:
        """`action` as a slot that starts from a clear line, and explains bad input there."""

        def act() -> None:
            if not self.jobs.busy:
                self.jobs.clear()
            with self.explained():
                action()

        return act

    def button(self, text: str, tip: str, action: Callable[[], object]) -> QPushButton:
        button = QPushButton(text)
        button.setToolTip(tip)
        button.clicked.connect(self.guarded(action))
        return button

    def menu(self, text: str, tip: str, actions: Mapping[str, Callable[[], object]]) -> QPushButton:
        button = QPushButton(text)
        button.setToolTip(tip)
        button.setMenu(menu := QMenu(button))
        for name, action in actions.items():
            menu.addAction(name, self.guarded(action))
        return button

    def _find_workspace(self, _: object = None) -> None:
        earlier = self.workspace
        self.workspace = None if self._closed else Workspace.of(self.viewer)
        if earlier is not self.workspace:
            self.workspace_changed(earlier)


def row(*widgets: QWidget) -> QWidget:
    return _box(QHBoxLayout, widgets)


def stack(*widgets: QWidget) -> QWidget:
    return _box(QVBoxLayout, widgets)


def folded(title: str, *widgets: QWidget) -> QWidget:
    """A section that starts folded, and grows with whatever unfolds inside it."""
    toggle, content = QPushButton(f"▸ {title}"), stack(*widgets)
    toggle.setCheckable(True)
    toggle.setStyleSheet("text-align: left; border: none; background: none; padding-left: 0")
    toggle.toggled.connect(content.setVisible)
    toggle.toggled.connect(lambda shown: toggle.setText(f"{'▾' if shown else '▸'} {title}"))
    content.setContentsMargins(10, 0, 0, 6)
    content.hide()
    return stack(toggle, content)


def _box(kind: type[QHBoxLayout] | type[QVBoxLayout], widgets: tuple[QWidget, ...]) -> QWidget:
    box = QWidget()
    layout = kind(box)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return box


def _scrolled(body: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(body)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
    area.setMinimumWidth(DOCK_WIDTH - 40)
    return area
