"""The Open button: movies, projects and other tools' tracks, as Celltrack reads them."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Labels, Tracks
from qtpy.QtWidgets import QPushButton, QWidget

from napari_celltrack.gui import dialogs
from napari_celltrack.gui.dock import Dock
from napari_celltrack.gui.layers.project_layers import PROJECT
from napari_celltrack.gui.opening import Found, adopt, read
from napari_celltrack.io.movies import SeveralMovies
from napari_celltrack.io.tables.sheet import UnknownColumns
from napari_celltrack.model.messages import CelltrackError, Progress


class Opener:
    """Reads off the GUI thread, and asks where a file leaves a choice."""

    def __init__(self, dock: Dock) -> None:
        self._dock = dock
        self.button: QPushButton = dock.menu(
            "Open",
            "A movie in a microscope's format, a project, or the tracks of another tool.",
            {
                "Movie, project or tracks…": partial(self._ask, dialogs.ask_to_open),
                "Folder of frames or tracks…": partial(self._ask, dialogs.ask_for_folder),
                "The selected Tracks layer": self.adopt_selection,
            },
        )

    def open(self, path: Path, columns: Mapping[str, str] | None = None) -> None:
        def work(progress: Progress) -> Found | SeveralMovies | UnknownColumns:
            progress(f"Opening {path.name}", 0, 0)
            try:
                return read(path, columns)
            except (SeveralMovies, UnknownColumns) as question:
                return question

        self._dock.jobs.start(work, partial(self._show, path))

    def adopt_selection(self) -> None:
        """Make a project of another plugin's result, so that it can be corrected and measured."""
        layers = [one for one in self._dock.viewer.layers.selection if PROJECT not in one.metadata]
        tracks, labels = (
            next((one for one in layers if isinstance(one, kind)), None)
            for kind in (Tracks, Labels)
        )
        if tracks is None:
            raise CelltrackError(
                "Select another tool's Tracks layer first, with its Labels layer if it has one."
            )
        self._dock.jobs.start(
            partial(adopt, tracks, labels), partial(self._replace, tracks, labels)
        )

    def _ask(self, ask: Callable[[QWidget, str], Path | None]) -> None:
        if path := ask(self.button, "Open"):
            self.open(path)

    def _show(self, path: Path, found: Found | SeveralMovies | UnknownColumns) -> None:
        if isinstance(found, SeveralMovies):
            if choice := dialogs.ask_which(self.button, "Which movie?", found.choices):
                self.open(Path(choice))
        elif isinstance(found, UnknownColumns):
            if columns := dialogs.ask_for_columns(self.button, found.header):
                self.open(path, columns)
        else:
            found.show(self._dock.viewer)
            self._dock.viewer.reset_view()

    def _replace(self, tracks: Any, labels: Any, found: Found) -> None:
        for layer in filter(None, (tracks, labels)):
            layer.visible = False
        found.show(self._dock.viewer)
