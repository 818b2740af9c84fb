"""Reads TrackMate's XML, with positions turned into the pixels of its image."""

from contextlib import suppress
from pathlib import Path, PureWindowsPath

import numpy as np

from napari_celltrack.io.chains import number_ids
from napari_celltrack.io.polygons import add_polygons
from napari_celltrack.io.report import Report
from napari_celltrack.io.spots import ATTRIBUTES, Spots, rows_of_links
from napari_celltrack.io.trackmate.parse import Document
from napari_celltrack.io.trackmate.write import FEATURE_PREFIX, own_key
from napari_celltrack.io.units import microns, positive, seconds
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.movie import Calibration


def read_trackmate(path: Path) -> Spots:
    """All spots are read, also those that TrackMate's filters hide."""
    document, report = Document(path), Report(path.name)
    columns, image = document.columns(), document.elements["ImageData"]
    ids, nowhere = np.asarray(document.ids), np.full(len(document.ids), np.nan)
    z, y, x = (columns.pop(f"POSITION_{axis}", nowhere) for axis in "ZYX")
    size = [int(positive(image.get(key)) or 0) for key in ("nslices", "height", "width")]
    is_deep = np.nan_to_num(z).any() or (size[0] > 1 and not document.polygons)
    ndim = 3 if is_deep else 2
    keys = ("voxeldepth", "pixelheight", "pixelwidth")[-ndim:]
    voxel = np.array([positive(image.get(key)) or 1.0 for key in keys])

    with np.errstate(over="ignore"):
        positions = np.stack([z, y, x][-ndim:], axis=1) / voxel
    spots = Spots(
        report,
        ids,
        np.asarray(document.frames),
        positions,
        rows_of_links(ids, np.asarray(document.edges).reshape(-1, 2), report),
        frames=_frames(document.elements["BasicSettings"]),
        frame_shape=tuple(size[-ndim:]) if all(size[-ndim:]) else None,
        calibration=_calibration(document, voxel),
        movie=_movie(image, path),
    )
    _add_columns(spots, columns, document)
    if ndim == 2:
        add_polygons(spots, {row: xy[:, ::-1] / voxel for row, xy in document.polygons.items()})
    elif document.polygons:
        report.say("left out its polygons, since outlines in 3D are not flat")
    report.add("left out the names of spots", document.spot_names)
    if spots.track is None:  # in our own files they only repeat what the spots say
        report.add("left out features of links and tracks", sorted(document.link_features))
    hidden = sorted(map(str, document.tracks - document.shown_tracks))
    report.add("also read the tracks that TrackMate's filters hide", hidden)
    return spots


def _movie(image: dict[str, str], session: Path) -> Path | None:
    """Beside the session, since the two are often copied together, or else where it was."""
    name = PureWindowsPath(image.get("filename", "")).name  # reads either kind of slash
    places = (session.parent / folder / name for folder in ("", image.get("folder", "")))
    with suppress(OSError, ValueError):  # another system's path may be none here
        return next((place for place in places if name and place.exists()), None)
    return None


def _frames(settings: dict[str, str]) -> range | None:
    first, last = (settings.get(key, "") for key in ("tstart", "tend"))
    known = all(number.isdecimal() and len(number) < 10 for number in (first, last))
    return range(int(first), int(last) + 1) if known else None


def _calibration(document: Document, voxel: Array) -> Calibration:
    """A session has the units on its model (on its image in version 1), an export on its root."""
    elements = document.elements
    told = {**elements["ImageData"], **elements["Model"], **elements["Tracks"]}
    interval = told.get("timeinterval", told.get("frameInterval"))
    return Calibration(
        microns(voxel[-1], told.get("spatialunits", told.get("spaceUnits"))),
        seconds(interval, told.get("timeunits", told.get("timeUnits"))),
        depth=(positive(voxel[0] / voxel[-1]) or 1.0) if len(voxel) == 3 else 1.0,
        height=positive(voxel[-2] / voxel[-1]) or 1.0,
    )


def _add_columns(spots: Spots, columns: dict[str, Array], document: Document) -> None:
    for key in ("FRAME", "POSITION_T"):
        columns.pop(key, None)
    if (track := columns.pop(own_key("track"), None)) is not None:
        spots.track = number_ids(track, spots.report)[0]
    spots.attributes = {n: columns.pop(own_key(n)) for n in ATTRIBUTES if own_key(n) in columns}
    hidden = columns.pop("VISIBILITY", np.ones(len(spots.frame))) == 0
    spots.report.add("also read the spots that TrackMate's filters hide", spots.names[hidden])
    for key, values in columns.items():
        title = document.titles.get(key) if key.startswith(FEATURE_PREFIX) else None
        spots.features[title or key] = values
