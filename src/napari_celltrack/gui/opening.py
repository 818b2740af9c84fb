"""Projects, tracks and the sample, as layers for napari to add."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from napari import Viewer

    from napari_celltrack.gui.layers.contents import LayerData
    from napari_celltrack.gui.workspace import Workspace
    from napari_celltrack.model.movie import Movie

# napari asks about every file that is opened, so the rest is imported only for one of ours.


def get_reader(path: str | list[str]) -> "Callable[[Any], list[LayerData]] | None":
    """napari's reader contribution."""
    if not isinstance(path, str):
        return None
    if not path.lower().endswith((".celltrack", ".partial")):
        from napari_celltrack.io.tracks import is_ours

        if not is_ours(Path(path)):
            return None
    return read_layers


def read_layers(path: str) -> "list[LayerData]":
    import napari

    viewer = napari.current_viewer()
    workspace, layers = _open(Path(path))
    if viewer is not None:
        workspace.attach(viewer)
    return [*layers, *workspace.layers.contents()]


def open_in(viewer: "Viewer", path: Path) -> "Workspace":
    """Show a project or a file of tracks, with its movie if that can be found."""
    from napari.layers import Layer

    workspace, layers = _open(path)
    for layer in layers:
        viewer.add_layer(Layer.create(*layer))
    workspace.show(viewer)
    return workspace


def show_movie(workspace: "Workspace", movie: "Movie") -> None:
    """Put a movie that the user has found under a project's layers."""
    from napari_celltrack.gui.layers import contents
    from napari_celltrack.gui.layers.adding import add_quietly

    workspace.movie, layers = movie, workspace.viewer.layers
    if not workspace.project.read_only:
        workspace.project.remember_movie(movie)
    for channel in contents.channels(movie, workspace.title, workspace.placement):
        lowest = min(map(layers.index, workspace.layers.all))
        layers.move(layers.index(add_quietly(workspace.viewer, channel)), lowest)


def sample() -> "list[LayerData]":
    """napari's sample contribution."""
    from napari_celltrack.settings.simulation import SimulationSettings
    from napari_celltrack.simulate.simulation import simulate

    return [(simulate(SimulationSettings()).images, {"name": "Simulated cells"}, "image")]


def _open(path: Path) -> "tuple[Workspace, list[LayerData]]":
    from napari.utils.notifications import show_info

    from napari_celltrack.gui.layers import contents
    from napari_celltrack.gui.workspace import Workspace
    from napari_celltrack.io.project_unsaved import keep_unsaved
    from napari_celltrack.io.results import open_result
    from napari_celltrack.model.messages import CelltrackError

    project = open_result(path, read_only=False)
    if project.path is None:
        keep_unsaved(project, path.stem)
    if project.read_only:
        show_info(f"{path.name} is read-only, because {project.read_only}.")
    workspace = Workspace(project, path.stem)
    try:
        workspace.movie = project.open_movie()
    except CelltrackError:
        show_info("The movie is not where it was. To show it, choose Find movie in Track cells.")
    if workspace.movie is None:
        return workspace, []
    return workspace, contents.channels(workspace.movie, path.stem, workspace.placement)
