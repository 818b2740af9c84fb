import json
import re
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
import tifffile
from pytest import approx

import napari_celltrack

TRACKS = "track_id,t,y,x,parent_id\n1,0,5,5,0\n1,1,5,8,0\n2,2,2,9,1\n3,2,8,9,1\n3,3,8,15,1\n"
SHAPES = "index,shape-type,vertex-index,axis-0,axis-1\n" + "".join(
    f"0,rectangle,{i},{y},{x}\n" for i, (y, x) in enumerate([(0, 7), (0, 12), (20, 12), (20, 7)])
)
HOSTILE = "=<b>a & 'b'"


def test_a_corrected_project_gives_tables_figures_trees_a_report_and_a_video(
    celltrack, tmp_path, nuclei
):
    tifffile.imwrite("movie.tif", nuclei.images, metadata={"axes": "TYX"})
    result = napari_celltrack.track_cells("movie.tif", masks=nuclei.labels)
    cell = result.table().index[0]
    result.correct.set_note(cell, HOSTILE)
    result.save("a & b.celltrack")
    (tmp_path / "shapes.csv").write_text(SHAPES)

    options = "--pixel-size 0.5 --frame-interval 2min --contacts within --regions shapes.csv"
    options += " --video v.mp4"
    ran = celltrack("measure", "a & b.celltrack", "--out", "out", "--json", *options.split())
    assert ran.code == 0, ran.err
    assert json.loads(ran.out)["mean speed"]["unit"] == "µm/min"

    cells = pd.read_csv("out/cells.csv")
    first, inside = cells.iloc[0], result.labels(0) == cells["track_id"].iloc[0]
    assert len(cells) == len(result.table())
    assert first[["area", "length_unit", "time_unit"]].tolist() == [inside.sum() / 4, "µm", "min"]
    assert first["mean_intensity_0"] == approx(nuclei.images[0][inside].mean())
    explained = pd.read_csv("out/columns.csv").groupby("table")["column"].apply(list)
    for name in ("cells", "tracks", "frames", "regions", "crossings", "contacts"):
        assert list(pd.read_csv(f"out/{name}.csv")) == [
            *explained[name],
            "length_unit",
            "time_unit",
        ]
    manual = (Path(__file__).parents[2] / "docs/measurements.md").read_text("utf-8")
    assert [c for c in explained.sum() if f"`{c}`" not in manual and "feature_" not in c] == []
    families = pd.read_csv("out/tracks.csv")["family"].nunique()
    assert (tmp_path / "out/lineage.nwk").read_text().count(";\n") == families

    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<h1>a &amp; b.celltrack</h1>" in report
    assert "=&lt;b&gt;a &amp; 'b'" in report and "<b>" not in report
    assert "track.link.longest_gap" in report and "version.napari-celltrack" in report
    sources = re.findall(r'(?:src|href)="([^"]*)"', report)
    assert len(sources) >= len(list(tmp_path.glob("out/figures/*.svg"))) == 18
    for source in sources:
        drawing = ElementTree.fromstring(
            b64decode(source.removeprefix("data:image/svg+xml;base64,"))
        )
        assert "".join(drawing.itertext()).strip()
    assert json.loads(celltrack("info", "v.mp4", "--json").out)["shape"][0] == len(nuclei.images)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ("--out mine --overwrite", "holds other files"),
        ("--out earlier", "already exists"),
        ("--out out --pixel-size -1", "pixel_size"),
        ("--out out --tracks some", "confident"),
        ("--out out --figures bmp", "svg, pdf or png"),
        ("--out out --colour-by luck", "generation"),
        ("--out out --video v.txt", ".mp4 or .gif"),
        ("--out out --regions tracks.csv", "does not hold shapes"),
        ("--out out --regions nowhere.tif", "nowhere.tif"),
        ("--out out --contacts within", "contact distance"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(celltrack, tmp_path, options, told):
    (tmp_path / "tracks.csv").write_text(TRACKS)
    for file in ("mine/figures/mine.svg", "earlier/tracks.csv"):
        (tmp_path / file).parent.mkdir(parents=True)
        (tmp_path / file).write_text("kept")
    before = set(tmp_path.rglob("*"))
    ran = celltrack("measure", "tracks.csv", *options.split())
    assert ran.code == 1 and told in ran.err
    assert set(tmp_path.rglob("*")) == before


def test_the_c2c12_lineage(celltrack, shared_data):
    assert celltrack("measure", shared_data / "points/c2c12/truth.csv", "--out", "out").code == 0
    tracks = pd.read_csv("out/tracks.csv")
    assert (len(tracks), (tracks["fate"] == "divided").sum()) == (611, 246)
    assert set(tracks["length_unit"] + " " + tracks["time_unit"]) == {"px frames"}
