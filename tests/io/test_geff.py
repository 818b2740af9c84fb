"""GEFF as other tools write it."""

import geff
import networkx as nx
import numpy as np
import pytest
import zarr

from napari_celltrack.io.tracks import read_tracks
from napari_celltrack.model.messages import CelltrackError


def write(path, nodes, axes, version=2, **metadata):
    graph = nx.DiGraph()
    graph.add_nodes_from(enumerate(nodes, start=1))
    nx.add_path(graph, list(graph))
    axes = [
        {"name": n, "type": "space" if i else "time", "unit": u} for i, (n, u) in enumerate(axes)
    ]
    described = geff.GeffMetadata(
        directed=True, axes=axes, node_props_metadata={}, edge_props_metadata={}, **metadata
    )
    geff.write(graph, path, metadata=described, zarr_format=version)
    return path


@pytest.mark.parametrize("version", [2, 3])
def test_minutes_microns_and_x_before_y(tmp_path, version, caplog):
    nodes = [
        {"T": t, "pos_x": 1.0, "pos_y": 2.0, "pos_z": 0.0, "name": "a"} for t in (0.0, 5.0, 15.0)
    ]
    axes = [("T", "minute"), *((f"pos_{axis}", "micrometer") for axis in "xyz")]
    lineage = read_tracks(write(tmp_path / "a.geff", nodes, axes, version))
    assert lineage["frame"].tolist() == [0, 1, 3]
    assert lineage.positions(0).tolist() == [2, 1]
    assert (lineage.scene.calibration.pixel_size, lineage.scene.calibration.frame_interval) == (
        1,
        300,
    )
    assert "not single numbers (1): name" in caplog.text


def test_labels_beside_the_graph_put_it_in_pixels(tmp_path):
    labels = np.zeros((2, 12, 12), np.uint16)
    labels[0, 3:6, 7:10], labels[1, 3:6, 7:10] = 1, 2
    zarr.open_group(tmp_path / "all.zarr", mode="w", zarr_format=2)["seg"] = labels
    nodes = [{"t": t, "y": 2.0, "x": 4.0} for t in range(2)]
    axes = [("t", "frame"), ("y", "micrometer"), ("x", "micrometer")]
    related = [{"type": "labels", "path": "../seg"}]
    write(tmp_path / "all.zarr" / "tracks.geff", nodes, axes, related_objects=related)
    lineage = read_tracks(tmp_path / "all.zarr")
    np.testing.assert_array_equal(lineage.labels(1) > 0, labels[1] > 0)
    assert lineage.positions(1).tolist() == [4, 8]
    assert lineage.scene.calibration.pixel_size == 0.5


@pytest.mark.parametrize(("unit", "size"), [("pixel", 1.0), ("micrometer", 0.25)])
def test_polygons(tmp_path, unit, size):
    # An L of four pixels, with x first as the axes have it.
    shape = np.array([[0, 0], [3, 0], [3, 1], [1, 1], [1, 2], [0, 2]]) - 0.5
    nodes = [
        {"t": t, "x": 6 * size, "y": 2 * size, "roi": corners * size}
        for t, corners in enumerate([shape, shape[[0, 1, 2, 3, 4, 5, 5]]])
    ]
    axes = [("t", "frame"), ("x", unit), ("y", unit)]
    lineage = read_tracks(write(tmp_path / "a.geff", nodes, axes, polygon="roi"))
    assert lineage.outlines(0)[0].pixels.tolist() == [[2, 6], [2, 7], [2, 8], [3, 6]]


def test_a_graph_without_space_or_a_damaged_one_is_refused(tmp_path):
    with pytest.raises(CelltrackError, match="axis of time"):
        read_tracks(write(tmp_path / "a.geff", [{"t": 0}], [("t", "frame")]))
    (tmp_path / "b.geff").mkdir()
    with pytest.raises(CelltrackError, match=r"b\.geff"):
        read_tracks(tmp_path / "b.geff")
