"""The reader, the writers and the sample in napari's File menu.

napari asks the reader about every file that is opened, so each imports its work only when it runs.
"""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from napari_celltrack.gui.layers.contents import LayerData

# Ours by name, or microscopes' files that napari cannot open by itself.
_CLAIMED = (".celltrack", ".partial", ".nd2", ".czi", ".lif")


def get_reader(path: str | list[str]) -> "Callable[[Any], list[LayerData]] | None":
    if not isinstance(path, str):
        return None
    if not path.lower().endswith(_CLAIMED):
        from napari_celltrack.io.tracks import is_ours

        if not is_ours(Path(path)):
            return None
    return read_layers


def read_layers(path: str) -> "list[LayerData]":
    import napari
    from napari.utils.notifications import show_info

    from napari_celltrack.gui.opening import read
    from napari_celltrack.model.messages import heard

    with heard(show_info):
        workspace, images = read(Path(path)).prepare()
    if workspace is None:
        return images
    if (viewer := napari.current_viewer()) is not None:
        workspace.attach(viewer)
    return [*images, *workspace.layers.contents()]


def write_layer(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """Write one layer's tracks, in the format that the extension names."""
    return write_layers(path, [(data, attributes, "tracks")])


def write_layers(path: str, layers: "list[LayerData]") -> list[str]:
    """Write the project that the layers show, or any Tracks layer with its Labels."""
    from napari.layers import Layer

    from napari_celltrack.gui.layers.project_layers import PROJECT
    from napari_celltrack.gui.layers.reading import lineage_of_layers
    from napari_celltrack.io.project import Project
    from napari_celltrack.io.results import save_result

    ours = (attributes["metadata"].get(PROJECT) for _, attributes, _ in layers)
    if (workspace := next(filter(None, ours), None)) is not None:
        project = workspace.project
    else:
        made = {kind: Layer.create(data, attributes, kind) for data, attributes, kind in layers}
        project = Project(lineage_of_layers(made["tracks"], made.get("labels")))
    save_result(project, Path(path), overwrite=True)  # napari's dialog has asked
    return [path]


def sample() -> "list[LayerData]":
    from napari_celltrack.gui.opening import Found
    from napari_celltrack.pipeline.simulated import movie_of_simulation
    from napari_celltrack.settings.simulation import SimulationSettings
    from napari_celltrack.simulate.simulation import simulate

    made = simulate(SimulationSettings())
    return Found("Simulated cells", movie_of_simulation(made, made.images)).prepare()[1]
