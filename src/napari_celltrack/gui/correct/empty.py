"""An empty project on a movie, for those who track wholly by hand."""

from collections.abc import Callable
from contextlib import suppress

from napari import Viewer
from napari.layers import Image, Layer

from napari_celltrack.gui.layers import contents
from napari_celltrack.gui.request import NO_MOVIE, Request
from napari_celltrack.gui.workspace import Workspace
from napari_celltrack.io.project import Project
from napari_celltrack.io.project_unsaved import keep_unsaved
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress
from napari_celltrack.pipeline.source import Source
from napari_celltrack.settings import Settings


def movie_layer(viewer: Viewer) -> Image:
    """The selected image, or else the topmost."""
    for layer in [*viewer.layers.selection, *reversed(viewer.layers)]:
        if isinstance(layer, Image):
            return layer
    raise CelltrackError(NO_MOVIE)


def prepare_empty(layer: Image, progress: Progress) -> Callable[[Viewer], None]:
    """Make the project, which takes a while. Returns what shows it, for the GUI thread."""
    progress("Looking at the cells", 0, 0)
    given, placement = Request(layer, None).open()
    lineage, settings, movie = Lineage(given.scene()), Settings(), given.movie
    assert movie is not None
    with suppress(CelltrackError):  # a person may see cells where no detector does
        settings = Settings(detect=Source(given, settings.detect).settings)
    with lineage.edit("Start an empty project") as editor:
        editor.set_record("settings", settings.model_dump(mode="json"))
    project = Project(lineage)
    keep_unsaved(project, layer.name)
    project.remember_movie(movie)

    def show(viewer: Viewer) -> None:
        workspace = Workspace(project, layer.name, movie, placement)
        if placement is None:  # its axes are not in our order, so it is shown anew
            layer.visible = False
            for channel in contents.channels(movie, layer.name, workspace.placement):
                viewer.add_layer(Layer.create(*channel))
        workspace.show(viewer)

    return show
