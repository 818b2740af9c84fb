"""Writes GEFF in Zarr 2, which its specification recommends, with the outlines as labels."""

from pathlib import Path
from typing import Any

import numpy as np
import zarr
from geff import GeffMetadata
from geff.core_io import write_arrays

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.io.identifiers import identifiers
from napari_celltrack.io.labels import label_type
from napari_celltrack.io.movies.ome_zarr import chunks_of
from napari_celltrack.io.movies.stack import Steps
from napari_celltrack.io.spots import ATTRIBUTES
from napari_celltrack.io.zarr_folders import is_geff_output
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Progress

OURS = "celltrack"
"""Our key in the metadata's ``extra``: the scene, frame times and the features' own names."""


def write_geff(lineage: Lineage, path: Path, *, overwrite: bool, progress: Progress) -> None:
    cells = lineage.cells()
    later = cells[lineage["previous"][cells] >= 0]
    # Ids start at 1, since some tools use them as labels.
    edges = np.stack([lineage["previous"][later], later], axis=1) + 1
    nodes = _node_properties(lineage, cells)
    keys = identifiers(lineage.features, nodes)
    nodes |= {key: lineage[name][cells] for name, key in keys.items()}
    with whole_or_nothing(path, overwrite=overwrite, folder=is_geff_output) as draft:
        draft.rmdir()  # the library makes it
        metadata = _metadata(lineage, {key: name for name, key in keys.items()})
        write_arrays(
            draft,
            (cells + 1).astype(np.uint64),
            {key: _property(values) for key, values in nodes.items()},
            edges.astype(np.uint64),
            {"confidence": _property(lineage["confidence"][later])},
            metadata,
        )
        if metadata.related_objects:
            _write_labels(lineage, draft / "labels", progress)


def _node_properties(lineage: Lineage, cells: Array) -> dict[str, Array]:
    track = lineage["track"][cells]
    return {
        "t": lineage["frame"][cells].astype(np.int64),
        **{axis: lineage[axis][cells] for axis in lineage.scene.axes},
        "track_id": track,
        "lineage_id": lineage.tracks()["family"].loc[track].to_numpy(),
        **{name: lineage[name][cells] for name in ATTRIBUTES},
    }


def _property(values: Array) -> Any:
    missing = np.isnan(values) if values.dtype.kind == "f" else None
    return {"values": values, "missing": missing if missing is not None and missing.any() else None}


def _metadata(lineage: Lineage, feature_names: dict[str, str]) -> GeffMetadata:
    scene = lineage.scene
    steps = Steps.of(scene.calibration)._asdict()
    axes: list[dict[str, Any]] = [{"name": "t", "type": "time", "unit": "frame"}]
    axes += [{"name": name, "type": "space", "unit": "pixel"} for name in scene.axes]
    for axis in axes:
        if step := steps[axis["name"]]:
            axis |= {
                "scale": step,
                "scaled_unit": "second" if axis["name"] == "t" else "micrometer",
            }
    outlined = scene.frame_shape is not None and any(
        any(lineage.outlines(lineage.cells_in(t))) for t in scene.frames
    )
    ours = {"scene": scene.to_record(), "features": feature_names}
    ours["frame_times"] = lineage.records.get("frame_times") or {}
    labels = {"type": "labels", "path": "labels", "node_prop": "track_id"}
    return GeffMetadata.model_validate(
        {
            "directed": True,
            "axes": axes,
            "node_props_metadata": {},
            "edge_props_metadata": {},
            "track_node_props": {"tracklet": "track_id", "lineage": "lineage_id"},
            "related_objects": [labels] if outlined else None,
            "extra": {OURS: ours},
        }
    )


def _write_labels(lineage: Lineage, path: Path, progress: Progress) -> None:
    frames = lineage.scene.frames
    shape = (frames.stop, *(lineage.scene.frame_shape or ()))
    dtype = label_type(int(lineage["track"].max()))
    array = zarr.create_array(
        path, shape=shape, chunks=chunks_of(shape), dtype=dtype, zarr_format=2, fill_value=0
    )
    for done, t in enumerate(frames):
        progress("Writing outlines", done, len(frames))
        array[t] = lineage.labels(t).astype(dtype)
