"""Damaged files are read into a sound lineage, or refused in our own words."""

import os
import random
import re

import pytest

from napari_celltrack.io.settings_file import read_settings, write_settings
from napari_celltrack.io.tracks import read_tracks, write_tracks
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.model.table import to_table
from napari_celltrack.settings import Settings

ROUNDS = int(os.environ.get("CELLTRACK_FUZZ_ROUNDS", 30))
WORDS = ["", "-1", "0", "1", "0.5", "1e308", "-1e308", "nan", "inf", "9" * 30, "1,5", "x", "٣", "²"]
WORDS += ['"', "'", ";", ",,,,,,", "\n", "\t", "\0", "<", "&a;", "=1", "[1]", "1.000,5", "True"]
TABLES = {
    "times.csv": "Title\nID;Time (s);X;Y;parent\nA;0;1,5;2;\nA;30;2;3;\nB;60;4;5;A\nC;60;5;5;A\n",
    "ultrack.csv": "track_id,t,z,y,x,id,parent_id\n0,0,1,2,3,7,-1\n0,1,1,2,3,8,7\n1,2,1,2,3,9,8\n",
    "spots.csv": "ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_T,FRAME\n,,(µm),(µm),(s),\n"
    "1,0,1,1,0,0\n2,0,2,2,5,1\n3,0,3,3,5,1\n",
    "res_track.txt": "1 0 2 0\n2 3 4 1\n3 3 3 1\n",
}


def damaged(sound, rng):
    parts = re.split(r"([\w.+-]+)", sound)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(parts))
        numbers = [i for i, part in enumerate(parts) if part[:1].isdigit()] or [at]
        kind = rng.random()
        if kind < 0.6:
            parts[rng.choice(numbers)] = rng.choice([*WORDS, *(parts[i] for i in numbers[:20])])
        elif kind < 0.8:
            parts[at] = rng.choice(WORDS)
        elif kind < 0.9:
            parts[at:at] = parts[at : at + rng.randint(1, 60)]
        else:
            del parts[at + 1 : at + rng.choice([3, 30, 30_000])]
    raw = bytearray("".join(parts).encode())
    if raw and rng.random() < 0.1:
        raw[rng.randrange(len(raw))] = rng.randrange(256)
    return bytes(raw)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", ["ours.csv", "ours.xml", "settings.toml", *TABLES])
def test_only_clear_refusals(random_lineage, name, tmp_path):
    path, rng = tmp_path / name, random.Random(name)
    if name.startswith("ours"):
        write_tracks(random_lineage(4), path)
    elif name == "settings.toml":
        write_settings(Settings(), path)
    sound = TABLES.get(name) or path.read_text(encoding="utf-8")
    for _ in range(ROUNDS):
        path.write_bytes(raw := damaged(sound, rng))
        try:
            if name == "settings.toml":
                read_settings(path)
                continue
            lineage = read_tracks(path)
        except CelltrackError as error:
            # That wording is the last resort, for a failure that nobody foresaw.
            assert "It may be damaged" not in str(error), raw
            assert name in str(error), raw
        else:
            assert not to_table(lineage).duplicated(["track_id", "t"]).any(), raw
