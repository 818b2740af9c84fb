"""napari's writer contributions: File > Save Selected Layers."""

from pathlib import Path
from typing import Any


def write_layer(path: str, data: Any, attributes: dict[str, Any]) -> list[str]:
    """Write one layer's tracks, in the format that the extension names."""
    kind = "tracks" if "graph" in attributes else "labels"
    return write_layers(path, [(data, attributes, kind)])


def write_layers(path: str, layers: list[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """Write the project that the layers show, or any Tracks layer with its Labels."""
    from napari_celltrack.gui.layers.project_layers import PROJECT
    from napari_celltrack.gui.layers.reading import lineage_of_layers
    from napari_celltrack.io.project import Project
    from napari_celltrack.io.results import save_result

    ours = (attributes["metadata"].get(PROJECT) for _, attributes, _ in layers)
    workspace = next(filter(None, ours), None)
    project = Project(lineage_of_layers(layers)) if workspace is None else workspace.project
    save_result(project, Path(path), overwrite=True)  # napari's dialog has asked
    return [path]
