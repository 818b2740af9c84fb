"""Writes a session that TrackMate 7 and later open, a frame at a time."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pandas as pd

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.io.identifiers import identifiers
from napari_celltrack.io.polygons import polygon_of
from napari_celltrack.io.spots import ATTRIBUTES
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Progress, notify

FEATURE_PREFIX = "CT_"
"""Of the key of a feature whose own name is in its declaration."""

_RADIUS = 5.0  # pixels, for a cell of unknown size
_DIMENSIONS = {
    **{f"POSITION_{axis}": "POSITION" for axis in "XYZ"},
    **{"POSITION_T": "TIME", "RADIUS": "LENGTH", "QUALITY": "QUALITY", "LINK_COST": "COST"},
}
_EDGE_FEATURES = {"SPOT_SOURCE_ID": True, "SPOT_TARGET_ID": True, "LINK_COST": False}
_TRACK_FEATURES = ("TRACK_ID", "TRACK_INDEX", "NUMBER_SPOTS")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# TrackMate's reader fails or complains if any of these is missing, even where it is empty.
_ENDING = f"""\
    <DetectorSettings DETECTOR_NAME="MANUAL_DETECTOR" RADIUS="{_RADIUS}" />
    <InitialSpotFilter feature="QUALITY" value="0.0" isabove="true" />
    <SpotFilterCollection />
    <TrackerSettings TRACKER_NAME="MANUAL_TRACKER" />
    <TrackFilterCollection />
    <AnalyzerCollection>
      <SpotAnalyzers />
      <EdgeAnalyzers />
      <TrackAnalyzers />
    </AnalyzerCollection>
  </Settings>
  <GUIState state="ConfigureViews" />
  <DisplaySettings />
</TrackMate>"""


def own_key(column: str) -> str:
    """The feature of spots that carries one of the lineage's own columns."""
    return f"CELLTRACK_{column.upper()}"


def write_trackmate(lineage: Lineage, path: Path, *, overwrite: bool, progress: Progress) -> None:
    with (
        whole_or_nothing(path, overwrite=overwrite) as draft,
        draft.open("w", encoding="utf-8", newline="\n") as file,
    ):
        file.writelines(f"{line}\n" for line in _document(lineage, progress))
    if lineage.scene.ndim == 3 and any(lineage.outlines(lineage.cells()[:100])):
        notify(f"{path.name} has spheres for outlines, since TrackMate's XML holds none in 3D.")


def _document(lineage: Lineage, progress: Progress) -> Iterator[str]:
    calibration = lineage.scene.calibration
    voxel = calibration.spacing(3) * (calibration.pixel_size or 1.0)
    columns, titles = _spot_columns(lineage, voxel)
    units = {
        "spatialunits": "micron" if calibration.pixel_size else "pixel",
        "timeunits": "sec" if calibration.frame_interval else "frame",
    }
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<TrackMate version="7.0.0">'
    yield f"  <Log>Written by Celltrack.</Log>\n  <Model {_attributes(units)}>"
    yield "    <FeatureDeclarations>"
    yield from _declarations("Spot", {k: v.dtype.kind != "f" for k, v in columns.items()}, titles)
    yield from _declarations("Edge", _EDGE_FEATURES, {})
    yield from _declarations("Track", dict.fromkeys(_TRACK_FEATURES, True), {})
    yield "    </FeatureDeclarations>"
    yield from _spots(lineage, columns, voxel, progress)
    yield from _tracks(lineage)
    yield "  </Model>\n  <Settings>"
    yield from _image(lineage, voxel)
    yield _ENDING


def _spot_columns(lineage: Lineage, voxel: Array) -> tuple[dict[str, Array], dict[str, str]]:
    """The features of spots by key, indexed by cell, and the titles of those with new keys."""
    scene, n = lineage.scene, lineage.columns.n_rows
    columns = {
        "POSITION_X": lineage["x"] * voxel[2],
        "POSITION_Y": lineage["y"] * voxel[1],
        "POSITION_Z": lineage["z"] * voxel[0] if scene.ndim == 3 else np.zeros(n),
        "POSITION_T": lineage["frame"] * (scene.calibration.frame_interval or 1.0),
        "FRAME": lineage["frame"],
        "VISIBILITY": np.ones(n, np.uint8),
        **{own_key(name): lineage[name] for name in ("track", *ATTRIBUTES)},
    }
    # Features that came from TrackMate go back under their own keys.
    taken = {*columns, "ID", "ROI_N_POINTS"}
    pattern = rf"(?!{FEATURE_PREFIX}|XML)[A-Z][A-Z0-9_]*"
    native = {name for name in lineage.features if re.fullmatch(pattern, name)} - taken
    others = identifiers([name for name in lineage.features if name not in native], [])
    titles = {FEATURE_PREFIX + key.upper(): name for name, key in others.items()}
    columns |= {key: lineage[name] for key, name in titles.items()}
    columns |= {name: lineage[name] for name in sorted(native)}
    for key, default in (("RADIUS", _radii(lineage) * voxel[2]), ("QUALITY", 1.0)):
        given = columns.get(key, np.full(n, np.nan))
        columns[key] = np.where(np.isfinite(given), given, default)
    return {k: v.view(np.uint8) if v.dtype == bool else v for k, v in columns.items()}, titles


def _radii(lineage: Lineage) -> Array:
    """Of discs or balls of the cells' sizes, in pixel widths."""
    size = lineage.columns.get("area", np.zeros(lineage.columns.n_rows))
    size = np.where(size > 0, size, np.nan) * lineage.scene.spacing.prod()
    radii = np.sqrt(size / np.pi) if lineage.scene.ndim == 2 else np.cbrt(size * 3 / (4 * np.pi))
    return np.where(np.isfinite(radii), radii, _RADIUS)


def _declarations(of: str, whole: Mapping[str, bool], titles: Mapping[str, str]) -> Iterator[str]:
    yield f"      <{of}Features>"
    for key, is_whole in whole.items():
        title = titles.get(key, key.replace("_", " ").capitalize())
        fields = {"feature": key, "name": title, "shortname": title}
        fields |= {"dimension": _DIMENSIONS.get(key, "NONE"), "isint": str(is_whole).lower()}
        yield f"        <Feature {_attributes(fields)} />"
    yield f"      </{of}Features>"


def _spots(
    lineage: Lineage, columns: dict[str, Array], voxel: Array, progress: Progress
) -> Iterator[str]:
    frames = np.unique(lineage["frame"][lineage.cells()]).tolist()
    yield f'    <AllSpots nspots="{len(lineage.cells())}">'
    for done, t in enumerate(frames):
        progress("Writing spots", done, len(frames))
        cells = lineage.cells_in(t)
        fields = [[_number(key, n) for n in v[cells].tolist()] for key, v in columns.items()]
        outlines = lineage.outlines(cells) if lineage.scene.ndim == 2 else [None] * len(cells)
        yield f'      <SpotsInFrame frame="{t}">'
        for cell, outline, *numbers in zip(cells.tolist(), outlines, *fields, strict=True):
            start = f'        <Spot ID="{cell}" name="ID{cell}"{"".join(numbers)}'
            if outline is None:
                yield f"{start} />"
                continue
            corners = (polygon_of(outline) - lineage.positions(cell)) * voxel[1:]
            # TrackMate splits this text at spaces, so it must not start with one.
            text = " ".join(f"{n:.7g}" for n in corners[:, ::-1].ravel().tolist())
            yield f'{start} ROI_N_POINTS="{len(corners)}">{text}</Spot>'
        yield "      </SpotsInFrame>"
    yield "    </AllSpots>"


def _tracks(lineage: Lineage) -> Iterator[str]:
    """TrackMate's track is a whole family, and a lone spot is in none."""
    cells, previous = lineage.cells(), lineage["previous"]
    later = cells[previous[cells] >= 0]
    family = lineage.tracks()["family"].loc[lineage["track"][later]].to_numpy()
    doubt = np.nan_to_num(1 - lineage["confidence"][later].astype(float), nan=-1.0)
    families = pd.Series(family).groupby(family).indices
    yield "    <AllTracks>"
    for index, (founder, rows) in enumerate(families.items()):
        features = dict(zip(_TRACK_FEATURES, (founder, index, len(rows) + 1), strict=True))
        yield f'      <Track name="Track_{founder}" {_attributes(features)}>'
        ends = zip(previous[later[rows]].tolist(), later[rows].tolist(), doubt[rows], strict=True)
        for a, b, cost in ends:
            link = f'SPOT_SOURCE_ID="{a}" SPOT_TARGET_ID="{b}" LINK_COST="{cost:.6g}"'
            yield f"        <Edge {link} />"
        yield "      </Track>"
    yield "    </AllTracks>\n    <FilteredTracks>"
    yield from (f'      <TrackID TRACK_ID="{founder}" />' for founder in families)
    yield "    </FilteredTracks>"


def _image(lineage: Lineage, voxel: Array) -> Iterator[str]:
    """A size of 0 says that there is no image; TrackMate then makes a blank one."""
    scene = lineage.scene
    slices, height, width = (1, *(scene.frame_shape or (0,) * scene.ndim))[-3:]
    movie = Path((lineage.records.get("movie") or {}).get("path") or "")
    image = {"filename": movie.name, "folder": movie.parent if movie.name else ""}
    yield (
        f'    <ImageData {_attributes(image)} width="{width}" height="{height}" nslices="{slices}"'
        f' nframes="{scene.frames.stop}" pixelwidth="{voxel[2]}" pixelheight="{voxel[1]}"'
        f' voxeldepth="{voxel[0]}" timeinterval="{scene.calibration.frame_interval or 1.0}" />'
    )
    spans = {"x": range(width), "y": range(height), "z": range(slices), "t": scene.frames}
    ends = (
        f'{a}start="{span.start}" {a}end="{max(span.stop - 1, 0)}"' for a, span in spans.items()
    )
    yield f"    <BasicSettings {' '.join(ends)} />"


def _number(key: str, value: float) -> str:
    """As Java reads it. What is not known is left out."""
    if math.isfinite(value):
        return f' {key}="{value}"'
    return "" if math.isnan(value) else f' {key}="{"-" * (value < 0)}Infinity"'


def _attributes(fields: Mapping[str, object]) -> str:
    return " ".join(f"{k}={quoteattr(_NOT_IN_XML.sub('', str(v)))}" for k, v in fields.items())
