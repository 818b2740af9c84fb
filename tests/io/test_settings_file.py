import pytest

from napari_celltrack.io.settings_errors import declared
from napari_celltrack.io.settings_file import read_settings, validated, write_settings
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings import Settings

CLEAN = 'use_linker = false\n[detect]\ncells = "bright"\nradius = 12.5\n'
MEANT = Settings(use_linker=False, detect={"cells": "bright", "radius": 12.5})


def test_settings_come_back_and_each_is_explained(tmp_path):
    lit = Settings(detect={"light_field": tmp_path / 'a "b" \\n #1.tif'})
    for settings in (Settings(), MEANT, lit):
        write_settings(settings, tmp_path / "s.toml", overwrite=True)
        assert read_settings(tmp_path / "s.toml") == settings
    text = (tmp_path / "s.toml").read_text(encoding="utf-8")
    assert all(f"# {field.title}." in text for field in declared(Settings).values())


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN, "utf-16"),
        ("# in µm\n" + CLEAN, "latin-1"),
        (CLEAN.upper(), "utf-8"),
        (CLEAN.replace('"bright"', "“bright”").replace(" ", "\xa0"), "utf-8"),
        (CLEAN.replace('"', "").replace("12.5", "12,5 # px").replace("use_l", "use-l"), "utf-8"),
        ("My settings\n\n" + CLEAN, "utf-8"),
    ],
)
def test_a_file_as_people_save_it(saved, text, encoding):
    assert read_settings(saved(text, "s.toml", encoding)) == MEANT


def test_a_path_is_taken_as_typed_and_from_the_files_folder(saved, tmp_path):
    path = saved('[detect]\nlight_field = "new\\table.tif"', "s.toml")
    assert read_settings(path).detect.light_field == tmp_path / "new\\table.tif"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[detect]\nradius = 0", r"detect\.radius .* cannot be 0: it must be from 1 to 500 px"),
        ("[detect]\nradius = true", "must be a number"),
        ("[detect]\nradius = nan", "from 1 to 500"),
        ("[detect]\nradius = 1,250", "decimals or thousands"),
        ("[detect]\nradius = 5\nRadius = 6", "twice"),
        ("[detect]\nradius 5", "line 2"),
        ("radius: 5\n[detect]", "line 1"),
        ("radius = 5", r"Did you mean detect\.radius"),
        ("tracker = 'best'", "choose 'auto'"),
        ("t,y,x\n0,1,2", "line 1"),
    ],
)
def test_a_mistake_is_named(saved, text, message):
    with pytest.raises(CelltrackError, match=f"s.toml.*{message}"):
        read_settings(saved(text, "s.toml"))


def test_flags_get_the_same_sentence():
    with pytest.raises(CelltrackError, match="cannot be -3: it must be from 1 to 500 px"):
        validated(Settings, {"detect": {"radius": -3}})
