import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

from napari_celltrack.measure.accuracy import score

SMALL = ["--look", "fluorescence", "--frames", 8, "--shape", "96,128", "--cells", 6, "--radius", 7]


def test_simulate_track_info_and_convert(celltrack):
    assert celltrack("simulate", "s", *SMALL).code == 0
    movie = json.loads(celltrack("info", "s/sample.tif", "--json").out)
    assert (movie["axes"], movie["shape"], movie["frame_interval"]) == ("TYX", [8, 96, 128], 600)

    ran = celltrack("track", "s/sample.tif", "--out", "r.celltrack")
    assert ran.code == 0 and "Kind of cells: bright" in ran.out
    assert celltrack("convert", "r.celltrack", "r.csv").code == 0
    table = pd.read_csv("r.csv")
    assert list(table)[:7] == ["track_id", "t", "y", "x", "parent_id", "confidence", "interpolated"]
    assert score(table, pd.read_csv("s/truth.csv"), 7)["tra"] > 0.85
    first = table.groupby("track_id").head(1).query("parent_id == 0")
    assert table.index[table["confidence"].isna()].tolist() == first.index.tolist()
    told = json.loads(celltrack("info", "r.celltrack", "--json").out)
    assert (told["spots"], told["links"]) == (len(table), len(table) - len(first))

    assert celltrack("settings", "all.toml").code == 0
    arguments = ["--masks", "s/labels.tif", "--settings", "all.toml", "--frames", "2:"]
    assert celltrack("track", *arguments, "--out", "r.csv", "--overwrite").code == 0
    assert len(pd.read_csv("r.csv")) == len(pd.read_csv("s/truth.csv").query("t >= 2"))


def test_a_3d_movie_is_tracked_in_its_own_pixels(celltrack):
    deep = ["--shape", "10,80,80", "--voxel-depth", 3, "--frames", 4, "--cells", 5, "--radius", 7]
    celltrack("simulate", "s", "--look", "fluorescence", *deep)
    assert celltrack("track", "s/sample.tif", "--out", "r.csv").code == 0
    assert score(pd.read_csv("r.csv"), pd.read_csv("s/truth.csv"), 5, 3)["det_f1"] > 0.85


def test_the_demo_without_a_display_says_where_its_picture_is(celltrack):
    ran = celltrack("demo", "--no-window")
    assert ran.code == 0
    picture = Path(ran.out.splitlines()[-1].removeprefix("Wrote "))
    colours = np.asarray(Image.open(picture).convert("HSV"))
    assert 0.02 < (colours[..., 1] > 20).mean() < 0.5
    truth = pd.read_csv("demo-result/truth.csv")
    assert score(pd.read_csv("demo-result/result.csv"), truth, 12)["tra"] > 0.9


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["track", "nowhere.tif", "--out", "r.csv"], "does not exist"),
        (["track", "text.tif", "--out", "r.csv"], "text.tif"),
        (["track", "--out", "r.csv"], "nothing to track"),
        (["track", "m.tif", "--out", "taken.csv"], "--overwrite"),
        (["track", "m.tif", "--out", "r.doc"], ".celltrack"),
        (["track", "m.tif", "--out", "r.csv", "--radius", "0"], "radius"),
        (["track", "m.tif", "--out", "r.csv", "--frames", "ten"], "FIRST:STOP"),
        (["track", "m.tif", "--out", "r.csv", "--lesson", "text.tif"], "taught detector"),
        (["convert", "nowhere.celltrack", "r.csv"], "no project"),
        (["simulate", "s", "--shape", "12"], "sides"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(celltrack, arguments, words):
    Path("text.tif").write_text("not an image")
    Path("taken.csv").write_text("mine")
    tifffile.imwrite(
        "m.tif", np.zeros((5, 16, 16), np.uint8), imagej=True, metadata={"axes": "TYX"}
    )
    ran = celltrack(*arguments)
    assert (ran.code, ran.out) == (1, "")
    assert ran.err.count("Error:") == 1 and words in ran.err
    assert sorted(path.name for path in Path().iterdir()) == ["m.tif", "taken.csv", "text.tif"]
    assert Path("taken.csv").read_text() == "mine"
