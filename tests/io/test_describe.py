"""The files that other tools wrote, against the reading that comes with them."""

import json

import pytest

from napari_celltrack.io.describe import describe, describe_lineage
from napari_celltrack.io.movies import open_movie
from napari_celltrack.io.tracks import write_tracks

RENAMED = {"edges": "links", "isolated": "lone_spots", "gap_edges": "gaps", "gap_steps": "gaps"}
SAME = ["spots", "lineages", "divisions", "merges", "frames"]


def items(shared_data):
    for item in json.loads((shared_data / "formats/expected.json").read_text(encoding="utf-8")):
        name = item["file"].replace("{spots,edges,tracks}", "spots")
        yield shared_data / "formats" / name, item["facts"]


def is_of_a_movie(facts):
    return "sum" in facts or "first" in facts


def test_a_file_and_its_lineage_have_the_same_figures(random_lineage, tmp_path):
    lineage = random_lineage(4)
    write_tracks(lineage, tmp_path / "a.xml")
    figures = json.loads(json.dumps(describe(tmp_path / "a.xml")))
    assert describe_lineage(lineage).items() <= figures.items()
    assert figures["links"] == figures["spots"] - figures["lineages"] - figures["lone_spots"]


def test_the_tracks_of_other_tools(shared_data):
    for path, facts in (item for item in items(shared_data) if not is_of_a_movie(item[1])):
        wanted = {RENAMED.get(k, k): v for k, v in facts.items() if k in (*SAME, *RENAMED)}
        found = describe(path)
        if "rows" in facts:
            wanted["spots"] = facts["rows"] - facts.get("duplicate_track_time", 0)
            wanted["links"] = wanted["spots"] - facts.get("tracks", wanted["spots"])
            wanted["frames"] = [t - facts["time"][0] for t in facts["time"]]
        if "roots" in facts:
            assert found["lineages"] + found["lone_spots"] == facts["roots"], path
        if "roi_spots" in facts:
            wanted |= {"outlines": facts["roi_spots"], "dimensions": 2 + facts["is_3d"]}
        assert {key: found[key] for key in wanted} == wanted, path


def test_the_movies_of_other_tools(shared_data):
    for path, facts in (item for item in items(shared_data) if is_of_a_movie(item[1])):
        found, movie = describe(path), open_movie(path)
        n_summed = 1 if "first" in facts else movie.n_frames
        if "first" in facts:
            first = facts["first"]
            facts = first | {"axes": "TZYX", "shape": [facts["files"], *first["shape"]]}
        sizes = facts.get("sizes") or dict(zip(facts["axes"], facts["shape"], strict=True))
        if "T" not in sizes:
            sizes["T"] = sizes.pop("Q", None) or sizes.pop("Z", 1)
        if sizes.pop("S", None) and movie.n_channels == 3:
            sizes["C"] = 3
        assert dict(zip(found["axes"], found["shape"], strict=True)) == sizes, path
        assert found["dtype"] == facts["dtype"], path
        frames = (movie.read(t, c) for t in range(n_summed) for c in range(movie.n_channels))
        assert sum(frame.sum(dtype=float) for frame in frames) == facts["sum"], path

        imagej, ome = facts.get("imagej", {}), facts.get("ome", {})
        size = facts["pixel_size"] if "unit" in imagej else ome.get("PhysicalSizeX")
        size = size or facts.get("voxel_xyz", [None])[0]
        interval = imagej.get("finterval") or ome.get("TimeIncrement") or facts.get("median_dt_s")
        interval = interval and float(interval) * (60 if imagej.get("tunit") == "min" else 1)
        assert found["pixel_size"] == (size and pytest.approx(float(size), rel=1e-5)), path
        assert found["frame_interval"] == pytest.approx(interval), path
