import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import arrays
from matplotlib.path import Path as Polygon

from napari_celltrack.io.describe import describe
from napari_celltrack.io.polygons import polygon_of
from napari_celltrack.io.report import RECORD
from napari_celltrack.io.tracks import read_tracks, write_tracks
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.outline import Outline

# What TrackMate's TmXmlReader and LoadTrackMatePlugIn look up, as of March 2026. Without one of
# these they throw, or mark the file as not read properly.
REQUIRED = {
    ".": "version",
    "Model": "spatialunits timeunits",
    "Model/FeatureDeclarations/SpotFeatures/Feature": "feature name shortname dimension isint",
    "Model/FeatureDeclarations/EdgeFeatures/Feature": "feature name shortname dimension isint",
    "Model/FeatureDeclarations/TrackFeatures/Feature": "feature name shortname dimension isint",
    "Model/AllSpots/SpotsInFrame": "frame",
    "Model/AllSpots/SpotsInFrame/Spot": "ID FRAME RADIUS POSITION_X POSITION_Y POSITION_Z",
    "Model/AllTracks/Track": "TRACK_ID",
    "Model/AllTracks/Track/Edge": "SPOT_SOURCE_ID SPOT_TARGET_ID",
    "Model/FilteredTracks/TrackID": "TRACK_ID",
    "Settings/ImageData": "filename width height nslices nframes pixelwidth pixelheight "
    "voxeldepth timeinterval",
    "Settings/BasicSettings": "zstart zend tstart tend",
    "Settings/DetectorSettings": "DETECTOR_NAME RADIUS",
    "Settings/TrackerSettings": "TRACKER_NAME",
    "Settings/InitialSpotFilter": "feature value isabove",
    "Settings/SpotFilterCollection": "",
    "Settings/TrackFilterCollection": "",
    "Settings/AnalyzerCollection/SpotAnalyzers": "",
    "Settings/AnalyzerCollection/EdgeAnalyzers": "",
    "Settings/AnalyzerCollection/TrackAnalyzers": "",
    "GUIState": "state",
    "DisplaySettings": "",
}
DIMENSIONS = {"NONE", "QUALITY", "COST", "POSITION", "LENGTH", "AREA", "TIME"}
JAVA_DOUBLE = re.compile(r"-?(\d+\.?\d*(e[-+]?\d+)?|Infinity)|NaN")


@pytest.mark.parametrize("ndim", [2, 3])
def test_ours_has_what_trackmates_reader_requires(random_lineage, ndim, tmp_path):
    lineage = random_lineage(4, ndim)
    with lineage.edit("Name the movie") as editor:
        editor.set_record("movie", {"path": str(tmp_path / 'a&b <"1">.tif')})
    write_tracks(lineage, tmp_path / "a.xml")
    root = ElementTree.parse(tmp_path / "a.xml").getroot()
    for path, names in REQUIRED.items():
        assert root.findall(path), path
        assert all(set(names.split()) <= set(found.attrib) for found in root.findall(path)), path
    assert root.find("Settings/ImageData").get("filename") == 'a&b <"1">.tif'
    assert {feature.get("dimension") for feature in root.iter("Feature")} <= DIMENSIONS

    declared = {feature.get("feature") for feature in root.iter("Feature")}
    for element in (*root.iter("Spot"), *root.iter("Edge"), *root.iter("Track")):
        numbers = {key: value for key, value in element.items() if key != "name"}
        assert all(JAVA_DOUBLE.fullmatch(value) for value in numbers.values())
        assert set(numbers) <= declared | {"ID", "ROI_N_POINTS"}
    for spot in root.iter("Spot") if ndim == 2 else []:
        corners = re.split(r"\s+", spot.text)
        assert len(corners) == 2 * int(spot.get("ROI_N_POINTS")) > 4
        assert all(map(JAVA_DOUBLE.fullmatch, corners))

    ids = {int(spot.get("ID")) for spot in root.iter("Spot")}
    members = [
        {int(edge.get(f"SPOT_{end}_ID")) for edge in track for end in ("SOURCE", "TARGET")}
        for track in root.iter("Track")
    ]
    assert sum(map(len, members)) == len(ids & set().union(*members))
    listed = [[e.get("TRACK_ID") for e in root.iter(tag)] for tag in ("Track", "TrackID")]
    assert listed[0] == listed[1]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(mask=arrays(bool, (6, 7)).filter(np.any))
def test_a_polygon_holds_exactly_its_outlines_pixels(mask):
    corners = polygon_of(Outline.pack((10, 20), mask))
    inside = Polygon(corners).contains_points(np.argwhere(np.ones_like(mask)) + np.array([10, 20]))
    np.testing.assert_array_equal(inside.reshape(mask.shape), mask)


def session(spots, edges):
    """As version 1 wrote it: no model, and other names for a link's ends."""
    frames = "".join(
        f'<SpotsInFrame frame="{t}"><Spot ID="{i}" POSITION_X="{x}" POSITION_Y="1" '
        'POSITION_Z="0"/></SpotsInFrame>'
        for i, (t, x) in enumerate(spots)
    )
    links = "".join(f'<Edge sourceID="{a}" targetID="{b}"/>' for a, b in edges)
    return (
        '<TrackMate><ImageData pixelwidth="0.5" pixelheight="0.5" spatialunits="µm"/>'
        f'<AllSpots>{frames}</AllSpots><AllTracks><Track trackID="0">{links}</Track></AllTracks>'
        '<FilteredTracks><TrackID trackID="0"/></FilteredTracks></TrackMate>'
    )


def test_merges_and_impossible_links_are_listed(saved):
    edges = [(0, 2), (2, 1), (0, 1), (2, 9), (0, 2)]
    path = saved(session([(0, 1), (0, 8), (1, 7)], edges), "old.xml")
    lineage = read_tracks(path)
    assert lineage["previous"].tolist() == [-1, -1, 1]
    assert lineage["x"].tolist() == [2, 16, 14]
    assert [e["items"] for e in lineage.records[RECORD]] == [["2 → 9"], ["0 → 1"], ["0 → 2"]]
    assert describe(path)["merges"] == 1


def test_the_plain_export_of_tracks(saved):
    points = "".join(f'<detection t="{t}" x="1" y="2" z="0"/>' for t in (0, 2))
    particle = f"<particle>{points}</particle>"
    text = f'<Tracks spaceUnits="micron" frameInterval="2" timeUnits="min">{particle * 2}</Tracks>'
    lineage = read_tracks(saved(text, "a.xml", "utf-16"))
    assert lineage["previous"].tolist() == [-1, 0, -1, 2]
    assert lineage.scene.calibration.frame_interval == 120


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><TrackMate>&b;</TrackMate>', "DOCTYPE"),
        ("<svg/>", "not TrackMate's"),
        ("<TrackMate>\n<Model>", "Line 2 .* cut short"),
        (session([(0, "NaN")], []), "no position"),
        (session([(0, 1), (10**8, 1)], []), "at most"),
    ],
)
def test_bad_files_are_refused(saved, text, message):
    with pytest.raises(CelltrackError, match=message):
        read_tracks(saved(text, "a.xml"))
