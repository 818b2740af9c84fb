import subprocess
import sys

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
        *({"tracker": name, "use_linker": False} for name in ("level-set", "gated", "map", "glmb")),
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


DIES_IN_FRAME_7 = """
import os, sys, pathlib
from napari_celltrack import Settings
from napari_celltrack.io.movies import open_movie
from napari_celltrack.pipeline import files, follow, source

follow.SAVE_EVERY = 0
movie, out = map(pathlib.Path, sys.argv[1:])
die = lambda task, done, total: task.endswith("ing cells") and done == 7 and os._exit(9)
files.track_to_file(source.Input(open_movie(movie)), Settings(), out, progress=die)
"""


def test_a_killed_run_resumes_with_the_same_result(nuclei, tmp_path, caplog):
    tifffile.imwrite(movie := tmp_path / "m.tif", nuclei.images, metadata={"axes": "TYX"})
    out, whole = tmp_path / "r.csv", tmp_path / "whole.csv"
    assert subprocess.run([sys.executable, "-c", DIES_IN_FRAME_7, movie, out]).returncode == 9
    assert not out.exists()
    for path in (out, whole):
        track_to_file(Input(open_movie(movie)), Settings(), path)
    assert "Resuming" in caplog.text and out.read_text() == whole.read_text()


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
