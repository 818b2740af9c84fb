import pandas as pd
import pytest
import tifffile

from napari_celltrack import CelltrackError, Settings, load
from napari_celltrack.io.movies import movie_of_array, open_movie
from napari_celltrack.model.messages import Cancelled
from napari_celltrack.pipeline.files import track_to_file
from napari_celltrack.pipeline.source import Input


def stop_after(n_frames):
    def progress(task, done, total):
        if task in ("Following cells", "Finding cells") and done >= n_frames:
            raise Cancelled

    return progress


def stopped_run(images, settings, out, n_frames=4):
    with pytest.raises(Cancelled):
        track_to_file(Input(movie_of_array(images)), settings, out, progress=stop_after(n_frames))


@pytest.mark.parametrize(
    "told",
    [
        {"detect": {"phase_method": "histograms", "radius": 9, "cells": "phase"}},
        {"tracker": "none"},
        {"tracker": "level-set", "use_linker": False},
    ],
)
def test_a_stopped_run_resumes_with_the_same_result(culture, tmp_path, caplog, told):
    settings, given = Settings(**told), Input(movie_of_array(culture.images))
    stopped_run(culture.images, settings, tmp_path / "r.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["r.csv.partial"]
    with load(tmp_path / "r.csv.partial") as partial:
        assert partial.table()["t"].max() == 3

    track_to_file(given, settings, tmp_path / "r.csv")
    assert "Resuming" in caplog.text
    track_to_file(given, settings, tmp_path / "whole.csv")
    assert (tmp_path / "r.csv").read_text() == (tmp_path / "whole.csv").read_text()
    assert not (tmp_path / "r.csv.partial").exists()


def test_a_frame_that_changed_is_not_resumed_over(nuclei, tmp_path, caplog):
    settings = Settings(detect={"cells": "bright", "radius": 7})
    stopped_run(nuclei.images, settings, tmp_path / "r.csv")
    other = nuclei.images.copy()
    other[1] = 0
    track_to_file(Input(movie_of_array(other)), settings, tmp_path / "r.csv")
    assert "afresh" in caplog.text
    assert pd.read_csv(tmp_path / "r.csv").query("t == 1")["interpolated"].all()


def test_a_damaged_frame_is_named_and_the_work_so_far_kept(nuclei, tmp_path):
    (folder := tmp_path / "frames").mkdir()
    for t, image in enumerate(nuclei.images):
        tifffile.imwrite(folder / f"t{t}.tif", image)
    (folder / "t7.tif").write_bytes((folder / "t7.tif").read_bytes()[:900])
    with pytest.raises(CelltrackError, match=r"t7\.tif.*kept in .*r\.csv\.partial"):
        track_to_file(Input(open_movie(folder)), Settings(), tmp_path / "r.csv")
    with load(tmp_path / "r.csv.partial") as partial:
        assert partial.table()["t"].max() == 6
    assert not (tmp_path / "r.csv").exists()
