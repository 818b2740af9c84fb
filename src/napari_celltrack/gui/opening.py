"""Movies, projects and other tools' tracks, on their way into a viewer."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from napari import Viewer
from napari.layers import Layer

from napari_celltrack.gui.layers import contents
from napari_celltrack.gui.layers.adding import add_quietly
from napari_celltrack.gui.layers.contents import LayerData
from napari_celltrack.gui.layers.placement import Placement
from napari_celltrack.gui.layers.reading import lineage_of_layers, placement_of
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.io.movies import open_movie
from napari_celltrack.io.project import Project
from napari_celltrack.io.project_unsaved import keep_unsaved
from napari_celltrack.io.results import holds_project, open_result
from napari_celltrack.io.tracks import is_tracks
from napari_celltrack.model.messages import CelltrackError, Progress, notify
from napari_celltrack.model.movie import Movie
from napari_celltrack.model.scene import Scene


@dataclass(frozen=True)
class Found:
    """What was read. Reading may happen on any thread, and showing belongs to the GUI's."""

    title: str
    movie: Movie | None
    project: Project | None = None
    placement: Placement | None = None

    def prepare(self) -> tuple[Workspace | None, list[LayerData]]:
        """The workspace, if there is a project, and a layer for each channel of the movie."""
        workspace = None
        if self.project is not None:
            workspace = Workspace(self.project, self.title, self.movie, self.placement)
        if self.movie is None:
            return workspace, []
        placement = workspace.placement if workspace else Placement.of_scene(Scene.of(self.movie))
        return workspace, contents.channels(self.movie, self.title, placement)

    def show(self, viewer: Viewer) -> Workspace | None:
        workspace, images = self.prepare()
        for image in images:
            viewer.add_layer(Layer.create(*image))
        if workspace is None:
            viewer.dims.set_point(0, 0)
        else:
            workspace.show(viewer)
            workspace.go_to(workspace.lineage.scene.frames.start)
        return workspace


def read(path: Path, columns: Mapping[str, str] | None = None) -> Found:
    """A movie; or a project or a file of tracks, with its movie if that can be found."""
    if not (holds_project(path) or is_tracks(path)):
        return Found(path.stem, open_movie(path, channel=0))  # each channel gets a layer to pick
    project = open_result(path, read_only=False, columns=columns)
    if project.path is None:
        keep_unsaved(project, path.stem)
    if project.read_only:
        notify(f"{path.name} is read-only, because {project.read_only}.")
    try:
        return Found(path.stem, project.open_movie(), project)
    except CelltrackError:
        notify("The movie is not where it was. To show it, choose Find movie in Track cells.")
        return Found(path.stem, None, project)


def adopt(tracks: Any, labels: Any, progress: Progress) -> Found:
    """A project made of anyone's Tracks layer, with its Labels layer if there is one."""
    project = Project(lineage_of_layers(tracks, labels, progress))
    keep_unsaved(project, tracks.name)
    placement = placement_of(tracks if labels is None else labels, tracks.ndim - 1)
    return Found(tracks.name, None, project, placement)


def open_in(viewer: Viewer, path: Path) -> Workspace:
    """Show a project or a file of tracks."""
    workspace = read(path).show(viewer)
    assert workspace is not None
    return workspace


def show_movie(workspace: Workspace, movie: Movie) -> None:
    """Put a movie that the user has found under a project's layers."""
    workspace.movie, layers = movie, workspace.viewer.layers
    if not workspace.project.read_only:
        workspace.project.remember_movie(movie)
    for channel in contents.channels(movie, workspace.title, workspace.placement):
        lowest = min(map(layers.index, workspace.layers.all))
        layers.move(layers.index(add_quietly(workspace.viewer, channel)), lowest)
