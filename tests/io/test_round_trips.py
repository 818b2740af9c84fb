"""A lineage with gaps and divisions comes back from every format."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from geff.core_io import read_to_memory
from geff.validate.data import ValidationConfig
from hypothesis import given, settings
from hypothesis import strategies as st

from napari_celltrack.io.describe import describe, describe_lineage
from napari_celltrack.io.movies import open_movie
from napari_celltrack.io.report import RECORD
from napari_celltrack.io.tracks import (
    FORMATS,
    format_of,
    is_ours,
    is_tracks,
    lineage_of_table,
    read_tracks,
    write_tracks,
)
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Cancelled, CelltrackError
from napari_celltrack.model.scene import Scene
from napari_celltrack.model.table import to_table

NAMES = ["a.csv", "a.geff", "a.xml", "01_RES"]
lineages = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 10_000),
        "ndim": st.sampled_from([2, 3]),
        "outlines": st.booleans(),
        "start": st.sampled_from([0, 2, 70_000]),
    }
)


def examples(n):
    return settings(max_examples=n, derandomize=True, deadline=None)


def through(lineage, name):
    with tempfile.TemporaryDirectory() as folder:
        write_tracks(lineage, Path(folder, name))
        return read_tracks(Path(folder, name))


def assert_same(before, after, columns=None, *, outlines, atol=0.0):
    old, new = to_table(before), to_table(after)
    columns = columns or list(old)
    pd.testing.assert_frame_equal(
        old[columns].reset_index(drop=True), new[columns].reset_index(drop=True), rtol=0, atol=atol
    )
    if outlines:
        assert before.outlines(old.index) == after.outlines(new.index)


@examples(12)
@given(kind=lineages)
def test_csv(random_lineage, kind):
    lineage = random_lineage(**kind)
    back = through(lineage, "a.csv")
    assert_same(lineage, back, outlines=False)
    assert RECORD not in back.records


@examples(5)
@given(kind=lineages)
def test_geff(random_lineage, kind):
    lineage = random_lineage(**kind)
    back = through(lineage, "a.geff")
    assert_same(lineage, back, outlines=True)
    assert back.scene == lineage.scene
    assert RECORD not in back.records


@examples(12)
@given(kind=lineages)
def test_trackmate(random_lineage, kind):
    lineage = random_lineage(**kind)
    back = through(lineage, "a.xml")
    assert_same(lineage, back, outlines=kind["ndim"] == 2, atol=1e-9)
    assert back.scene == lineage.scene
    assert RECORD not in back.records


@examples(10)
@given(kind=lineages)
def test_ctc(random_lineage, kind):
    lineage = random_lineage(**kind)
    back = through(lineage, "01_RES")
    columns = ["track_id", "t", "parent_id", "y", "x"]
    assert_same(
        lineage, back, columns, outlines=kind["outlines"], atol=1e-9 if kind["outlines"] else 2
    )


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_geff_validator_accepts_ours(random_lineage, ndim, tmp_path):
    lineage = random_lineage(4, ndim)
    figures = describe_lineage(lineage)
    assert figures["divisions"] and figures["gaps"]
    write_tracks(lineage, tmp_path / "a.geff")
    checks = ValidationConfig(graph=True, lineage=True, tracklet=True)
    graph = read_to_memory(tmp_path / "a.geff", structure_validation=True, data_validation=checks)
    assert len(graph["edge_ids"]) == figures["links"]


@pytest.mark.parametrize("name", ["a.tif", "a.ome.tif", "a.ome.zarr"])
@pytest.mark.parametrize("ndim", [2, 3])
def test_label_images(random_lineage, name, ndim, tmp_path):
    lineage = random_lineage(1, ndim, start=2)
    write_tracks(lineage, tmp_path / name)
    labels = open_movie(tmp_path / name)
    assert labels.n_frames == 8
    assert labels.calibration.spacing(ndim) == pytest.approx(lineage.scene.spacing)
    assert labels.calibration.pixel_size == pytest.approx(0.65)
    assert labels.calibration.frame_interval == 300
    for t in range(8):
        np.testing.assert_array_equal(labels.frame(t), lineage.labels(t))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("n_cells", [0, 1])
def test_one_cell_or_none(name, n_cells):
    table = pd.DataFrame({"t": [0], "y": 4.0, "x": 5.0})
    lineage = lineage_of_table(table) if n_cells else Lineage(Scene(2, range(3), (8, 8)))
    back = through(lineage, name)
    assert back.positions(back.cells()).tolist() == [[4, 5]] * n_cells


@pytest.mark.parametrize("name", ["a.csv", "a.geff", "a.xml", "a.tif", "a.zarr"])
def test_large_ids_do_not_wrap_round(name, tmp_path):
    table = pd.DataFrame({"track_id": [256, 70_000], "t": 0, "y": [4.0, 14.0], "x": 5.0})
    write_tracks(lineage_of_table(table), path := tmp_path / name)
    ids = read_tracks(path)["track"] if is_tracks(path) else open_movie(path).frame(0)[[4, 14], 5]
    assert ids.tolist() == [256, 70_000]


@pytest.mark.parametrize("to", FORMATS)
def test_an_output_is_replaced_only_when_asked_and_never_by_half(random_lineage, to, tmp_path):
    out = tmp_path / f"out{(*FORMATS[to].suffixes, '')[0]}"

    def cancel(*_):
        raise Cancelled

    write_tracks(random_lineage(1), out, to=to)
    first = describe(out)
    with pytest.raises(CelltrackError, match="--overwrite"):
        write_tracks(random_lineage(2, 3), out, to=to)
    with pytest.raises(Cancelled):
        write_tracks(random_lineage(2, 3), out, to=to, overwrite=True, progress=cancel)
    assert describe(out) == first
    write_tracks(random_lineage(2, 3), out, to=to, overwrite=True)
    assert describe(out) != first
    assert list(tmp_path.iterdir()) == [out]


def test_an_unknown_format_is_refused():
    assert format_of("A.CSV") == "csv"
    with pytest.raises(CelltrackError, match="--to ctc"):
        format_of("a.docx")
    with pytest.raises(CelltrackError, match="trackmate"):
        format_of("a.csv", "word")


def test_only_our_tables_are_claimed(random_lineage, saved, tmp_path):
    write_tracks(random_lineage(1), tmp_path / "ours.csv")
    assert is_ours(tmp_path / "ours.csv")
    assert not is_ours(saved("index,axis-0,axis-1\n0,1,2\n"))
    assert not is_ours(saved("track_id,t,y,x,parent_identity\n"))
    assert not is_ours(tmp_path)
