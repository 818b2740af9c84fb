"""Which files make up a Challenge folder."""

import re
from pathlib import Path

from napari_celltrack.io.atomic import contents
from napari_celltrack.io.text import decode

TRACK_LIST = "res_track.txt"
_STANDARD_LISTS = (TRACK_LIST, "man_track.txt")
_FOUR_NUMBERS = re.compile(r"\s*(?:\d+[ \t]+){3}-?\d+[ \t]*(?:\n|$)")


def find_track_list(path: Path) -> Path | None:
    """The list of tracks that `path` is, or holds. Its lines are: id, first, last, mother."""
    if not path.is_dir():
        return path if _is_track_list(path) else None
    folders = [path, path / "TRA"] if (path / "TRA").is_dir() else [path]
    lists = [file for folder in folders for file in contents(folder) if _is_track_list(file)]
    standard = [file for file in lists if file.name.lower() in _STANDARD_LISTS]
    # Beside raw frames, four numbers in a file of any name could be a crop or a log.
    return min(standard or [file for file in lists if "track" in file.name.lower()], default=None)


def is_ctc_output(folder: Path) -> bool:
    """Whether a folder holds a result, and nothing else: not, say, ground truth."""
    names = {file.name for file in contents(folder)}
    return TRACK_LIST in names and all(
        re.fullmatch(r"mask\d+\.tif", name) for name in names - {TRACK_LIST}
    )


def _is_track_list(file: Path) -> bool:
    if file.suffix.lower() != ".txt" or not file.is_file():
        return False
    with file.open("rb") as opened:
        start = decode(opened.read(256))
    return file.name.lower() in _STANDARD_LISTS or _FOUR_NUMBERS.match(start) is not None
