"""What a table's columns mean."""

import pandas as pd
import pytest

from napari_celltrack.io.report import RECORD
from napari_celltrack.io.tables.write import write_csv
from napari_celltrack.io.tracks import lineage_of_table, read_tracks
from napari_celltrack.model.messages import CelltrackError

# A mother in frames 0 and 1 at y = 2, x = 1, and two daughters in frame 2.
DIVISIONS = {
    "ultrack": "track_id,t,y,x,id,parent_track_id,parent_id\n"
    "1,0,2,1,11,-1,-1\n1,1,2,1,12,-1,11\n2,2,2,0,13,1,12\n3,2,2,3,14,1,12\n",
    "motile": "t,y,x,id,parent_id,track_id\n0,2,1,5,,1\n1,2,1,6,5,1\n2,2,0,7,6,2\n2,2,3,8,6,3\n",
    "nodes": "t,y,x,id,parent_id\n0,2,1,0,-1\n1,2,1,1,0\n2,2,0,2,1\n2,2,3,3,1\n",
    "btrack": "ID t x y z parent\n1 0 1 2 0 1\n1 1 1 2 0 1\n2 2 0 2 0 1\n3 2 3 2 0 1\n",
    "from 0": "track,frame,y,x,mother\n0,0,2,1,-1\n0,1,2,1,-1\n1,2,2,0,0\n2,2,2,3,0\n",
    "names": "track,frame,y,x,mother\nP0,0,2,1,\nP0,1,2,1,\nAB,2,2,0,P0\nP1,2,2,3,P0\n",
    "trackmate": "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,FRAME\nLabel,Spot ID,Track ID,X,Y,Frame\n"
    "a,4,0,1,2,0\nb,5,0,1,2,1\nc,6,0,0,2,2\nd,7,0,3,2,2\n",
}


def report(lineage):
    return [entry["items"] for entry in lineage.records[RECORD]]


@pytest.mark.parametrize("tool", DIVISIONS)
def test_a_division_as_each_tool_writes_it(saved, tool):
    lineage = read_tracks(saved(DIVISIONS[tool]))
    assert lineage["previous"].tolist() == [-1, 0, 1, 1]
    assert lineage.positions(range(4)).tolist() == [[2, 1], [2, 1], [2, 0], [2, 3]]


def test_trackmates_edges_are_found_beside_its_spots(saved):
    spots = saved(DIVISIONS["trackmate"], "My spots run_Spots.csv")
    edges = saved("SPOT_SOURCE_ID,SPOT_TARGET_ID\n5,4\n4,6\n5,7\n", "My spots run_Edges.csv")
    for path in (spots, edges):
        assert read_tracks(path)["previous"].tolist() == [-1, 0, 0, 1]
    spots.unlink()
    with pytest.raises(CelltrackError, match="table of spots"):
        read_tracks(edges)


@pytest.mark.parametrize(
    ("text", "frames", "interval"),
    [
        ("y,x,frame,particle\n1,1,1,0\n1,1,2,0", [1, 2], None),
        ("t,y,x\n70000,1,1\n70002,1,1", [70_000, 70_002], None),
        ("frame,y,x\n0,1,1\n5,1,1\n10,1,1\n15,1,1", [0, 5, 10, 15], None),
        ("t,y,x\n0,1,1\n30,1,1\n60,1,1\n120,1,1", [0, 1, 2, 4], 30),
        ("t,y,x\n0,1,1\n30,1,1\n60,1,1", [0, 1, 2], 30),
        ("t,y,x\n0.1,1,1\n0.2,1,1\n0.3,1,1", [1, 2, 3], 0.1),
        ("Time (min),y,x\n0,1,1\n5,1,1", [0, 1], 300),
        ("time_s,y,x\n1700000000,1,1\n1700000061,1,1\n1700000120,1,1", [0, 1, 2], 60),
        ("frame,time [h],y,x\n3,1.5,1,1\n5,2.5,1,1", [3, 5], 1800),
        (" \tTrack n°\tSlice n°\tX\tY\n1\t1\t1\t1\t1\n2\t1\t2\t1\t1", [0, 1], None),
        ("\nPosition\n ===\nPosition X,Position Y,Unit,Time,\n1,1,um,1,\n1,1,um,3,", [0, 2], None),
    ],
)
def test_frames_and_times(saved, text, frames, interval):
    lineage = read_tracks(saved(text))
    assert lineage["frame"].tolist() == frames
    assert lineage.scene.calibration.frame_interval == pytest.approx(interval)
    assert (RECORD in lineage.records) or text.startswith(("t,y,x\n7", "frame"))


def test_uneven_times_are_kept(saved):
    lineage = read_tracks(saved("t (s),y,x\n0,1,1\n10,1,1\n25,1,1\n50,1,1\n60,1,1"))
    assert lineage.records["frame_times"] == {
        "frames": [0, 1, 2, 3, 4],
        "seconds": [0, 10, 25, 50, 60],
    }


def test_detections_keep_their_numbers_as_features(saved):
    lineage = read_tracks(saved("t,x,y,label,P_Mitotic,state,note\n0,1,2,0,0.5,5,a\n1,1,2,0,,5,b"))
    assert lineage["previous"].tolist() == [-1, -1]
    assert lineage.features == ["label", "p_mitotic", "given_state"]
    assert report(lineage) == [["note"], ["state → given_state"]]


def test_nothing_is_dropped_in_silence(saved):
    text = "frame,time,y,x,,state\n0,7,1,1,5,Dying\n1,9,1,1,5,odd\n2,11,1,1,5,\n"
    lineage = read_tracks(saved(text))
    assert (lineage["time"].tolist(), lineage["state"].tolist()) == ([7, 9, 11], [2, 0, 0])
    assert report(lineage) == [["column 5"], ["state in line 3"]]


def test_columns_that_the_user_maps(saved):
    path = saved("Bild;Zelle;Zeile;Spalte;x\n0;4;1;2;9\n1;4;1;2;9")
    with pytest.raises(CelltrackError, match=r"no column for t, y: .*'Bild'"):
        read_tracks(path)
    told = {"frame": "bild", "track_id": "Zelle", "y": "Zeile", "x": "Spalte"}
    lineage = read_tracks(path, columns=told)
    assert (lineage["track"].tolist(), lineage["x"].tolist()) == ([4, 4], [2, 2])
    with pytest.raises(CelltrackError, match="no column for Tiefe"):
        read_tracks(path, columns=told | {"z": "Tiefe"})
    with pytest.raises(CelltrackError, match="Choose among"):
        read_tracks(path, columns={"colour": "x"})


def test_what_is_left_out_or_changed_is_listed_exactly(saved):
    rows = [
        "1,0,0,0,0",
        "1,0,9,9,0",
        "2,0,5,5,0",
        "3,1,1,1,1",
        "3,2,1,1,2",
        "4,1,7,7,99",
        "5,1,,1,0",
    ]
    lineage = read_tracks(saved("\n".join(["track_id,t,y,x,parent_id", *rows, "6,0,3,3,4"])))
    assert lineage["previous"].tolist() == [-1, -1, 0, 2, -1, -1]
    assert report(lineage) == [
        [8],
        [3],
        ["99 (of track 4)"],
        ["4 (of track 6)"],
        ["line 4 → line 5"],
        ["3 → 1"],
    ]


def test_three_daughters_are_kept_and_flagged():
    table = {"track_id": [1, 2, 3, 4], "t": [0, 1, 1, 1], "y": 0, "x": 0, "parent_id": [0, 1, 1, 1]}
    lineage = lineage_of_table(pd.DataFrame(table))
    assert lineage.n_successors[0] == 3
    assert report(lineage) == [[1]]


def test_a_table_in_memory_needs_its_columns():
    with pytest.raises(CelltrackError, match="no column for y"):
        lineage_of_table(pd.DataFrame({"t": [0], "x": [0]}))


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", "@a", 'b,"c"', None], "n": [-1, 2, 3, 4]})
    write_csv(table, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == '\'=name,n\n\'=1+1,-1\n\'@a,2\n"b,""c""",3\n,4\n'
    assert table["=name"][0] == "=1+1"
