import numpy as np
import pandas as pd
import pytest
import tifffile

from napari_celltrack.io.describe import describe
from napari_celltrack.io.report import RECORD
from napari_celltrack.io.tracks import lineage_of_table, read_tracks, write_tracks
from napari_celltrack.model.messages import CelltrackError


def written(tmp_path, **columns):
    write_tracks(lineage_of_table(pd.DataFrame(columns)), tmp_path / "out", to="ctc")
    return tmp_path / "out"


def test_a_gap_makes_an_only_daughter_and_masks_start_at_zero(tmp_path):
    out = written(tmp_path, track_id=5, t=[1, 2, 4], y=6.0, x=6.0)
    assert (out / "res_track.txt").read_text() == "5 1 2 0\n6 4 4 5\n"
    masks = [tifffile.imread(out / f"mask{t:03}.tif") for t in range(5)]
    assert [mask[6, 6] for mask in masks] == [0, 5, 5, 0, 6]
    assert masks[0].dtype == np.uint16


def test_cells_on_one_spot_or_at_negative_positions_all_get_a_pixel(tmp_path, caplog):
    out = written(tmp_path, t=0, y=[-50.0] * 40, x=2.0)
    assert len(np.unique(tifffile.imread(out / "mask000.tif"))) == 41
    assert "[-53, 0]" in caplog.text


def test_large_ids_are_numbered_afresh_while_they_fit_16_bits(tmp_path):
    out = written(tmp_path, track_id=[10**9, 7], t=0, y=[4.0, 14.0], x=4.0)
    assert tifffile.imread(out / "mask000.tif")[[4, 14], 4].tolist() == [2, 1]


def test_more_tracks_than_16_bits_hold(tmp_path):
    y, x = np.divmod(np.arange(66_000), 300)
    out = written(tmp_path, t=0, y=y, x=x)
    assert tifffile.imread(out / "mask000.tif")[y, x].tolist() == list(range(1, 66_001))


def test_a_list_and_masks_that_disagree_are_reported(saved, tmp_path):
    for t, labels in enumerate([[[1, 0]], [[0, 2]]]):
        tifffile.imwrite(tmp_path / f"man_track{t:03}.tif", np.uint16(labels))
    saved("1 0 1 0\r\n", "man_track.txt")
    report = read_tracks(tmp_path).records[RECORD]
    assert [entry["items"] for entry in report] == [["1 in frame 1"], ["2 in frame 1"]]


def test_a_list_without_masks_is_counted_but_not_opened(saved):
    path = saved("1 0 2 0\n2 3 4 1\n3 3 3 1\n", "tracks.txt")
    figures = describe(path)
    assert (figures["spots"], figures["links"], figures["divisions"]) == (6, 5, 1)
    with pytest.raises(CelltrackError, match="masks"):
        read_tracks(path)


@pytest.mark.parametrize(
    ("text", "message"), [("1 0 2 0\n2 5 3 1\n", "Line 2"), ("1 0 999999999 0\n", "at most")]
)
def test_a_bad_list_is_refused(saved, text, message):
    with pytest.raises(CelltrackError, match=message):
        read_tracks(saved(text, "res_track.txt"))
