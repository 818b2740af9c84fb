import numpy as np
import pandas as pd
import pytest

from napari_celltrack.io.layers import lineage_of_tracks
from napari_celltrack.io.movies import movie_of_array
from napari_celltrack.io.report import RECORD
from napari_celltrack.model.messages import CelltrackError

DATA = np.array([[0, 0, 1, 1], [1, 1, 1, 1], [2, 1, 1, 5], [3, 0, 1, 6]])


def test_a_graph_with_a_track_0_and_a_merge():
    features = pd.DataFrame({"track_id": DATA[:, 0], "size": [1, 2, 3, 4], "note": "a"})
    lineage = lineage_of_tracks(DATA, {1: 0, 2: [0, 3]}, features)
    assert lineage["previous"].tolist() == [-1, 0, 3, -1]
    assert lineage.features == ["size"]
    items = [entry["items"] for entry in lineage.records[RECORD]]
    assert ["point 0 → point 2"] in items
    assert ["note"] in items


def test_outlines_go_by_track_id_or_else_by_position(caplog):
    labels = np.zeros((2, 4, 9), np.uint32)
    labels[0, :3, :3], labels[0, 1, 6], labels[0, 3, 8] = 4_000_000_000, 2, 77
    labels[1, :3, :3], labels[1, 1, 1] = 1, 0  # a ring, whose centre is not in it
    lineage = lineage_of_tracks(DATA, labels=movie_of_array(labels))
    areas = [outline and outline.mask.sum() for outline in lineage.outlines(range(4))]
    assert areas == [9, 8, None, 1]
    assert "77 in frame 0" in caplog.text


def test_labels_that_do_not_fit_are_refused():
    with pytest.raises(CelltrackError, match="does not fit"):
        lineage_of_tracks(DATA, labels=movie_of_array(np.zeros((8, 8), int)))
    with pytest.raises(CelltrackError, match="not a label image"):
        lineage_of_tracks(DATA, labels=movie_of_array(np.full((2, 8, 8), 0.5)))
