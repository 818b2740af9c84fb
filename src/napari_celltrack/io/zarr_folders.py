"""Tells kinds of Zarr folder apart, without the cost of importing zarr."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_celltrack.io.atomic import contents

_MARKERS = ("zarr.json", ".zarray", ".zgroup")
_METADATA = {*_MARKERS, ".zattrs", ".zmetadata"}


def is_zarr(path: Path) -> bool:
    return any((path / marker).is_file() for marker in _MARKERS)


def attributes(path: Path) -> dict[str, Any]:
    """What a group says of itself, in version 2 or 3 of Zarr."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((path / ".zattrs").read_bytes()))
    with suppress(OSError, ValueError, TypeError, KeyError):
        return dict(json.loads((path / "zarr.json").read_bytes())["attributes"])
    return {}


def ome_attributes(path: Path) -> dict[str, Any]:
    """OME-Zarr 0.5 moved them one level down."""
    found = attributes(path)
    return found.get("ome", found)


def is_zarr_image(path: Path) -> bool:
    return is_zarr(path) and "geff" not in attributes(path)


def find_geff(path: Path) -> Path | None:
    """`path` if it is a GEFF graph, or the one graph in a Zarr folder that is no image."""
    if "geff" in attributes(path) or (path.is_dir() and path.suffix.lower() == ".geff"):
        return path
    if not is_zarr(path) or (path / ".zarray").exists() or "multiscales" in ome_attributes(path):
        return None
    graphs = [child for child in path.iterdir() if "geff" in attributes(child)]
    return graphs[0] if len(graphs) == 1 else None


def is_geff_output(path: Path) -> bool:
    """Whether a folder holds a graph and its labels, and nothing else."""
    return "geff" in attributes(path) and _holds_only(path, {"nodes", "edges", "labels"})


def is_label_output(path: Path) -> bool:
    """Whether a folder holds one label image, and nothing else."""
    return "image-label" in ome_attributes(path) and _holds_only(path, {"0"})


def _holds_only(path: Path, names: set[str]) -> bool:
    return {entry.name for entry in contents(path)} <= names | _METADATA
