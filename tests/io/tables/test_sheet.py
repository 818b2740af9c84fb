"""A table as people save it gives what the clean one gives, or a message."""

import re

import pandas as pd
import pytest

from napari_celltrack.io.tracks import read_tracks
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.table import to_table

CLEAN = (
    "track_id,t,y,x,parent_id,size µm²\n"
    "1,70000,1234.5,-2.25,0,0.125\n1,70001,10.125,3,0,\n2,70002,11,4,1,7\n3,70002,12,5,1,8\n"
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


def quoted(text, separator):
    lines = (separator.join(f'"{c}"' for c in re.split("[;]", line)) for line in text.splitlines())
    return "\n".join(lines)


VARIANTS = {
    "semicolons and decimal commas": GERMAN,
    "thousands in German": GERMAN.replace("7000", "70.00").replace("1234", "1.234"),
    "thousands in French": GERMAN.replace("7000", "70\u202f00").replace("1234", "1 234"),
    "thousands in English": CLEAN.replace("1234.5", '"1,234.5"').replace("70000", '"70,000"'),
    "quoted decimal commas": quoted(GERMAN, ","),
    "tabs": GERMAN.replace(";", "\t"),
    "padding": CLEAN.replace(",", " , "),
    "titles": f'sep=,\nTracks in t, y and x\n"Well A1",,,\n\n{CLEAN}',
    "a comment for a header": f"# made today\n# {CLEAN}",
    "units": f"{HEADER}\n,(frame),(px),(px),,\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "separators at the ends": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "capitals": CLEAN.replace("track_id,t,y,x,parent_id", "Track ID,T,Y,X,PARENT-ID"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "minus signs": CLEAN.replace("-2", "−2"),
    "a footer": CLEAN + "Total,,,,,\n\x1a",
    "totals": CLEAN + "Total,280005,1267.625,9.75,2,15.125\n",
    "wide digits": CLEAN.replace("1234", "１２３４"),
    "NA": CLEAN.replace("3,0,\n", "3,NA,#N/A\n"),
}


@pytest.fixture
def clean(saved):
    return to_table(read_tracks(saved(CLEAN, "clean.csv")))


@pytest.mark.parametrize("variant", VARIANTS)
def test_ways_of_writing(saved, clean, variant):
    pd.testing.assert_frame_equal(to_table(read_tracks(saved(VARIANTS[variant]))), clean)
    assert clean["y"].tolist() == [1234.5, 10.125, 11, 12]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16", "utf-16-be", "utf-32"])
def test_encodings(saved, clean, encoding):
    path = saved(GERMAN.replace("\n", "\r\n"), "table.xls", encoding)
    pd.testing.assert_frame_equal(to_table(read_tracks(path)), clean)


def test_the_sheet_of_a_workbook_that_has_the_columns(saved, clean, tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="About")
        pd.read_csv(saved(CLEAN)).to_excel(book, sheet_name="Tracks", startrow=2, index=False)
    pd.testing.assert_frame_equal(to_table(read_tracks(tmp_path / "a.xlsx")), clean)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("0,1,2\n1,1,2\n", "no column for t, y, x"),
        ("t,y,x\n0,1,5,2,5\n", "Line 2 .* more numbers"),
        ("t,y,x\n0,1,2\n0,1,2,3,4,5,6,7,8\n", "Line 3 .* too many cells"),
        ('t,y,x\n0,"1,234",2\n', 'Line 2 .* "1,234", whose comma'),
        ("t;y;x\n0;1,5;2\n1;1.5;2\n", "both"),
        ("t,y,x,x\n0,1,2,3\n", 'two columns "x"'),
        ("t,y,x\n12:00,1,2\n", "Line 2 .* '12:00'"),
        ("t,y,x\n-1,1,2\n", "frame -1 at line 2"),
        ("frame,y,x\n0.5,1,2\n", "frame 0.5 at line 2"),
        ("t,y,x\n0,1,2\n0.001,1,2\n3,1,2\n7,1,2\n", "do not fall into frames"),
        ("t,y,x\n0,1,2\n99999999,1,2\n", "at most 10,000,000"),
        ("t,y,x" + ",a" * 2000, "at most 2,000"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(saved, text, message):
    with pytest.raises(CelltrackError, match=message):
        read_tracks(saved(text))


def test_a_list_in_a_note_does_not_make_points_mark_thousands(saved):
    lineage = read_tracks(saved('t,y,x,near\n0,1.125,2.5,"1,2"\n0,3.5,2.125,"3,4,5"\n'))
    assert lineage.positions([0, 1]).tolist() == [[1.125, 2.5], [3.5, 2.125]]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(CelltrackError, match=r"nowhere\.csv does not exist"):
        read_tracks(tmp_path / "nowhere.csv")
