"""Start napari with the Track cells dock."""

from pathlib import Path

import napari
from napari.layers import Layer

from napari_celltrack.gui.layers import contents
from napari_celltrack.gui.layers.placement import Placement
from napari_celltrack.gui.opening import open_in
from napari_celltrack.io.movies import is_movie, open_movie
from napari_celltrack.io.tracks import is_tracks
from napari_celltrack.model.scene import Scene


def launch(path: Path | None) -> None:
    viewer = napari.Viewer(title="Celltrack", show=False)
    try:
        if path is not None:
            open_file(viewer, path)
    except BaseException:
        viewer.close()
        raise
    viewer.window.add_plugin_dock_widget("napari-celltrack", "Track cells")
    viewer.show()
    viewer.reset_view()
    napari.run()


def open_file(viewer: napari.Viewer, path: Path) -> None:
    """Show a movie as Celltrack reads it, or a project, or tracks."""
    if is_tracks(path) or not is_movie(path):
        open_in(viewer, path)
        return
    movie = open_movie(path)
    placement = Placement.of_scene(Scene.of(movie))
    for layer in contents.channels(movie, path.stem, placement):
        viewer.add_layer(Layer.create(*layer))
    viewer.dims.set_point(0, 0)
