"""What to do with a result: review it, see it, measure it, save it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QVBoxLayout, QWidget

from napari_celltrack.gui.dialogs import ask_for_folder, ask_to_open, ask_to_save
from napari_celltrack.gui.dock import row
from napari_celltrack.gui.docking import show_dock
from napari_celltrack.gui.jobs import text_label
from napari_celltrack.gui.opening import show_movie
from napari_celltrack.gui.run_dock import RunDock
from napari_celltrack.io.project import SUFFIX
from napari_celltrack.io.project_unsaved import is_unsaved
from napari_celltrack.io.results import save_result

NEXT_STEPS = {
    "Review": ("Correct tracks", "Go through the likely errors, worst first."),
    "Tree": ("Lineage tree", "See who descends from whom."),
    "Measure": ("Measure", "Speeds, growth and division times, as tables and plots."),
}
EXPORTS = {
    "Table (CSV)": ("csv", ".csv"),
    "TrackMate XML": ("trackmate", ".xml"),
    "GEFF": ("geff", ".geff"),
    "Cell Tracking Challenge folder": ("ctc", ""),
    "Outlines as TIFF": ("tiff", ".tif"),
    "Outlines as OME-Zarr": ("ome-zarr", ".zarr"),
}


class ProjectBox(QWidget):
    """Hidden until there is a project."""

    def __init__(self, dock: RunDock) -> None:
        super().__init__()
        self._dock = dock
        self.where = text_label()
        self.steps = {
            name: dock.button(name, tip, partial(show_dock, dock.viewer, title))
            for name, (title, tip) in NEXT_STEPS.items()
        }
        self.save_button = dock.button("Save as…", "Name the project file.", self._save)
        exports = {name: partial(self._export, *how) for name, how in EXPORTS.items()}
        places = {"File…": ask_to_open, "Folder of frames…": ask_for_folder}
        finders = {name: partial(self._find_movie, ask) for name, ask in places.items()}
        self.find_button = dock.menu("Find movie", "Show where the movie is now.", finders)
        self.layers_button = dock.button(
            "Show layers again", "Bring back the layers that were deleted.", self._show_layers
        )
        export_button = dock.menu("Export", "Write the tracks for another program.", exports)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 8)
        for widget in (
            row(*self.steps.values()),
            row(self.save_button, export_button),
            self.where,
            self.find_button,
            self.layers_button,
        ):
            column.addWidget(widget)
        dock.workspace_switched.connect(self.refresh)
        dock.jobs.busy_changed.connect(self.refresh)
        for event in (dock.viewer.layers.events.removed, dock.viewer.layers.events.inserted):
            event.connect(self.refresh)

    def refresh(self, _: object = None) -> None:
        workspace = self._dock.workspace
        self.setVisible(workspace is not None)
        if workspace is None:
            return
        project = workspace.project
        if project.read_only:
            self.where.setText(f"Read-only, because {project.read_only}.")
        elif project.path is None or is_unsaved(project):
            self.where.setText("Kept safe, but not saved under a name yet.")
        else:
            self.where.setText(f"Every change is saved in {project.path.name}.")
        self.find_button.setVisible(workspace.movie is None)
        self.layers_button.setVisible(bool(workspace.layers.deleted))

    def _suggested(self, suffix: str) -> Path:
        workspace = self._dock.open_project()
        movie = workspace.project.movie_path()
        folder = movie.parent if movie else Path.home()
        return folder / f"{workspace.title}{'' if suffix == SUFFIX else ' tracks'}{suffix}"

    def _save(self) -> None:
        workspace, kinds = self._dock.open_project(), f"Celltrack project (*{SUFFIX})"
        if path := ask_to_save(self, "Save the project", self._suggested(SUFFIX), kinds):
            workspace.job = self._dock.jobs.start(lambda _: workspace.save_as(path))

    def _export(self, to: str, suffix: str) -> None:
        project, jobs = self._dock.open_project().project, self._dock.jobs
        if path := ask_to_save(self, "Export", self._suggested(suffix), f"*{suffix}"):
            jobs.start(
                lambda progress: save_result(
                    project, path, to=to, overwrite=True, progress=progress
                ),
                lambda _: jobs.say(f"Wrote {path}."),
            )

    def _find_movie(self, ask: Callable[[QWidget, str], Path | None]) -> None:
        workspace = self._dock.open_project()
        if path := ask(self, "Where is the movie?"):
            self._dock.jobs.start(
                lambda _: workspace.project.open_movie(path), partial(show_movie, workspace)
            )

    def _show_layers(self) -> None:
        if self._dock.workspace is not None:
            self._dock.workspace.layers.add_missing()
