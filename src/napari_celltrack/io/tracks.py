"""Reads and writes tracks in every format but the project file.

Each format's module is imported when it is used, so that a CSV file does not wait for zarr.
"""

import importlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from napari_celltrack.io.atomic import FolderTest, check_output
from napari_celltrack.io.ctc.layout import find_track_list, is_ctc_output
from napari_celltrack.io.faults import reading
from napari_celltrack.io.spots import Spots, to_lineage
from napari_celltrack.io.tables.headers import starts_as_ours
from napari_celltrack.io.tables.read import read_table, spots_of_table
from napari_celltrack.io.text import decode
from napari_celltrack.io.zarr_folders import find_geff, is_geff_output, is_label_output
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress


class Format(NamedTuple):
    """A format that is written. `writer` is a module of this package and its function."""

    suffixes: tuple[str, ...]
    writer: tuple[str, str]
    folder: FolderTest | None = None


FORMATS = {
    "csv": Format((".csv",), ("tables.write", "write_table")),
    "ctc": Format((), ("ctc.write", "write_ctc"), is_ctc_output),
    "geff": Format((".geff",), ("geff.write", "write_geff"), is_geff_output),
    "trackmate": Format((".xml",), ("trackmate.write", "write_trackmate")),
    "tiff": Format((".tif", ".tiff"), ("labels", "write_label_tiff")),
    "ome-zarr": Format((".zarr",), ("labels", "write_label_zarr"), is_label_output),
}
_TRACKMATE = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(TrackMate|Tracks\s+nTracks)\b", re.S
)
_TABLES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xls", ".xlsx", ".xlsm")


def read_tracks(path: Path | str, *, columns: Mapping[str, str] | None = None) -> Lineage:
    """Read tracks, or bare detections, with their outlines where the file has them.

    What was left out or changed is said through `notify`, and listed in full in the record
    `report.RECORD`.

    Parameters
    ----------
    columns
        For a table whose names are not recognised: its name for any of ``frame`` (frame
        numbers), ``t`` (frames or times), ``z``, ``y``, ``x``, ``track_id``, ``parent_id``, ``id``.
    """
    spots = read_spots(path, columns=columns)
    with reading(path, "tracks"):
        return to_lineage(spots)


def read_spots(path: Path | str, *, columns: Mapping[str, str] | None = None) -> Spots:
    """All that a file holds, merges too. See `read_tracks`."""
    path = Path(path).expanduser()
    with reading(path, "tracks"):
        if graph := find_geff(path):
            from napari_celltrack.io.geff.read import read_geff

            return read_geff(graph)
        if not columns and (track_list := find_track_list(path)):
            from napari_celltrack.io.ctc.read import read_ctc

            return read_ctc(track_list)
        if path.is_dir():
            raise CelltrackError(
                f"{path} holds no tracks. Give a GEFF folder, a Cell Tracking Challenge folder "
                "(with res_track.txt or man_track.txt), a TrackMate XML file or a table."
            )
        if path.suffix.lower() == ".xml":
            from napari_celltrack.io.trackmate.read import read_trackmate

            return read_trackmate(path)
        return read_table(path, columns)


def lineage_of_table(table: pd.DataFrame, columns: Mapping[str, str] | None = None) -> Lineage:
    """A table that is in memory, read and checked as one in a file is."""
    return to_lineage(spots_of_table(table, columns))


def is_tracks(path: Path | str) -> bool:
    """Whether `path` is for `read_tracks`. Ask before `is_movie`: a CTC folder has images too."""
    path = Path(path).expanduser()
    if path.is_file():
        return path.suffix.lower() in (*_TABLES, ".xml")
    return bool(find_geff(path) or find_track_list(path))


def is_ours(path: Path | str) -> bool:
    """Whether `path` surely holds tracks, by its first bytes or the names in it.

    Other people's tables are not ours to claim, although `read_tracks` may well read them.
    """
    path = Path(path)
    try:
        if path.is_dir():
            return is_tracks(path)
        with path.open("rb") as file:
            start = decode(file.read(4096))
    except OSError:
        return False
    return starts_as_ours(start) or _TRACKMATE.match(start) is not None


def format_of(path: Path | str, to: str | None = None) -> str:
    """The name in `FORMATS` of the format that `to`, or else the extension, asks for."""
    path = Path(path)
    if to is not None:
        if to.lower() not in FORMATS:
            raise CelltrackError(f'There is no format "{to}". Choose among {", ".join(FORMATS)}.')
        return to.lower()
    for name, format_ in FORMATS.items():
        if path.suffix.lower() in format_.suffixes:
            return name
    if path.name.upper().endswith("_RES"):  # as the Challenge names its results
        return "ctc"
    raise CelltrackError(
        f'The name "{path.name}" does not tell the format. End it in .celltrack, .csv, .geff, '
        ".xml, .tif or .zarr, or convert with --to ctc for a Cell Tracking Challenge folder."
    )


def check_tracks_output(path: Path | str, to: str | None = None, overwrite: bool = False) -> None:
    """Refuse now an output that `write_tracks` would refuse after the work."""
    check_output(path, overwrite=overwrite, folder=FORMATS[format_of(path, to)].folder)


def write_tracks(
    lineage: Lineage,
    path: Path | str,
    *,
    to: str | None = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> None:
    """Write a lineage, whole or not at all, in the format that `format_of` gives."""
    check_tracks_output(path, to, overwrite)
    module, function = FORMATS[format_of(path, to)].writer
    write = getattr(importlib.import_module(f"{__package__}.{module}"), function)
    with lineage.lock:  # an edit half-way through would leave links to cells that are not there
        write(lineage, Path(path), overwrite=overwrite, progress=progress)
