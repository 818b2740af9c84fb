"""Streams through a TrackMate file and keeps its numbers, never the whole document."""

import math
from array import array
from collections import defaultdict
from pathlib import Path
from xml.parsers import expat

import numpy as np

from napari_celltrack.io.limits import MOST_CELLS, MOST_COLUMNS, MOST_TABLE_BYTES, check_limit
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.messages import CelltrackError

_SINGLES = {"TrackMate", "Tracks", "Model", "ImageData", "BasicSettings"}
_BLOCK = 2**20  # bytes; expat reads a long token again with each block, so small ones are slow


class Document:
    """What a session file (``<TrackMate>``) or an export of tracks (``<Tracks>``) says.

    Attributes
    ----------
    elements
        The attributes of those elements that come once.
    titles
        The name of each declared feature of spots, by its key.
    polygons
        By row: corners as ``x, y`` about the spot, in the file's units.
    """

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.elements: dict[str, dict[str, str]] = defaultdict(dict)
        self.titles: dict[str, str] = {}
        self.ids, self.frames, self.edges = array("q"), array("d"), array("q")
        self.polygons: dict[int, Array] = {}
        self.spot_names: list[str] = []
        self.link_features: set[str] = set()  # of links and of whole tracks
        self.tracks: set[str | None] = set()
        self.shown_tracks: set[str | None] = set()
        self._columns: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._frame, self._follows, self._in_spot_features = math.nan, False, False
        self._text: list[str] | None = None
        self._parse(path)

    def columns(self) -> dict[str, Array]:
        """Each feature of the spots, NaN where a spot lacks it."""
        for column in self._columns.values():
            _pad(column, len(self.ids))
        return {key: np.asarray(column) for key, column in self._columns.items()}

    def _parse(self, path: Path) -> None:
        check_limit(path.stat().st_size, MOST_TABLE_BYTES, "bytes", self.name)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        with path.open("rb") as file:
            try:
                while block := file.read(_BLOCK):
                    parser.Parse(block)
                    check_limit(len(self.ids), MOST_CELLS, "spots", self.name)
                parser.Parse(b"", True)
            except CelltrackError:
                raise
            except (expat.ExpatError, ValueError, LookupError, OverflowError) as error:
                cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)[:100]
                raise CelltrackError(
                    f"Line {parser.CurrentLineNumber} of {self.name} cannot be read ({cause}). "
                    "The file may be damaged or cut short: save it again in TrackMate."
                ) from error

    def _refuse_doctype(self, *_: object) -> None:
        raise CelltrackError(
            f"{self.name} has a DOCTYPE, which TrackMate never writes and which could make it "
            "expand or read other files. Remove that part, or save it again in TrackMate."
        )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if not self.elements and tag not in ("TrackMate", "Tracks"):
            raise CelltrackError(
                f"{self.name} is XML, but not TrackMate's: it starts with <{tag[:40]}>. "
                "Give the file that TrackMate's Save button writes."
            )
        if tag == "Spot":
            self._spot(attributes)
        elif tag == "Edge":
            old = "sourceID" in attributes  # TrackMate 1
            ends = ("sourceID", "targetID") if old else ("SPOT_SOURCE_ID", "SPOT_TARGET_ID")
            self.edges.extend([_whole(attributes.pop(end)) for end in ends])
            self.link_features.update(attributes)
        elif tag == "detection":
            self._detection(attributes)
        elif tag == "particle":
            self._follows = False
        elif tag == "SpotsInFrame":
            self._frame = float(attributes["frame"])
        elif tag in ("Track", "TrackID"):
            tracks = self.tracks if tag == "Track" else self.shown_tracks
            tracks.add(attributes.pop("TRACK_ID", attributes.pop("trackID", None)))
            self.link_features.update(attributes)
        elif tag == "SpotFeatures":
            self._in_spot_features = True
        elif tag == "Feature" and self._in_spot_features:
            self.titles[attributes["feature"]] = attributes.get("name", "")
        elif tag in _SINGLES:
            self.elements[tag] = attributes

    def _spot(self, attributes: dict[str, str]) -> None:
        row, spot_id = len(self.ids), _whole(attributes.pop("ID"))
        if (name := attributes.pop("name", "")) not in ("", f"ID{spot_id}"):
            self.spot_names.append(name)
        self._text = [] if attributes.pop("ROI_N_POINTS", None) else None
        self.ids.append(spot_id)
        self.frames.append(self._frame)
        for key, value in attributes.items():
            column = self._columns[key]
            if len(column) < row:
                check_limit(len(self._columns), MOST_COLUMNS, "features", self.name)
                _pad(column, row)
            column.append(float(value))

    def _detection(self, attributes: dict[str, str]) -> None:
        row, self._frame = len(self.ids), float(attributes["t"])
        position = {f"POSITION_{axis.upper()}": attributes.get(axis, "nan") for axis in "xyz"}
        self._spot({"ID": str(row), **position})
        if self._follows:
            self.edges.extend([row - 1, row])
        self._follows = True

    def _characters(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def _end(self, tag: str) -> None:
        if tag == "Spot" and self._text is not None:
            numbers = np.array("".join(self._text).split(), float)
            self.polygons[len(self.ids) - 1] = numbers[: len(numbers) // 2 * 2].reshape(-1, 2)
            self._text = None
        elif tag == "SpotFeatures":
            self._in_spot_features = False


def _whole(text: str) -> int:
    return int(text.removesuffix(".0"))


def _pad(column: "array[float]", length: int) -> None:
    column.extend([math.nan] * (length - len(column)))
