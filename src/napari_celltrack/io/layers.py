"""The arrays of a napari Tracks layer and its Labels, as a lineage."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from napari_celltrack.io.chains import links_along, links_to_mothers, number_ids, repeated
from napari_celltrack.io.labels import cells_of_labels
from napari_celltrack.io.report import Report
from napari_celltrack.io.spots import Spots, to_lineage
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError, Progress, no_progress
from napari_celltrack.model.movie import Calibration, Movie
from napari_celltrack.model.outline import Outline


def lineage_of_tracks(
    data: Array,
    graph: Mapping[int, int | Sequence[int]] | None = None,
    features: pd.DataFrame | None = None,
    labels: Movie | None = None,
    calibration: Calibration = Calibration(),  # noqa: B008 (frozen)
    progress: Progress = no_progress,
) -> Lineage:
    """Make a lineage of any tracker's result.

    Parameters
    ----------
    data
        Rows of ``track_id, t, [z,] y, x``, in the pixels of `labels` if those are given.
    graph
        The mother, or mothers, of each track that has any.
    features
        A row for each row of `data`. Its columns of numbers are kept.
    labels
        Each point gets the outline that bears its track's id, or else the one that it lies in.
    """
    data, report = np.asarray(data, float), Report("The Tracks layer")
    if data.ndim != 2 or data.shape[1] not in (4, 5):
        raise CelltrackError(
            f"Tracks of the shape {data.shape} cannot be read. Give rows of id, t, [z,] y, x."
        )
    track, new_ids = number_ids(data[:, 0], report)
    again = repeated(track, data[:, 1])
    report.add("left out points that repeat a track's frame", np.flatnonzero(again))
    data, track, frame = data[~again], track[~again], data[~again, 1]

    pairs = [(d, m) for d, mothers in (graph or {}).items() for m in np.ravel(mothers)]
    family = pd.DataFrame(pairs, columns=["daughter", "mother"], dtype=float)
    names = np.char.add("point ", np.flatnonzero(~again).astype(str))
    spots = Spots(report, names, frame, data[:, 2:], links_along(track, frame), track)
    births = links_to_mothers(track, spots.frame, family, new_ids, report)
    spots = replace(spots, links=np.concatenate([spots.links, births]), calibration=calibration)
    if features is not None:
        features = features.drop(columns="track_id", errors="ignore")
        numeric = features.select_dtypes(["number", "bool"])
        spots.features = {str(n): v.to_numpy(float)[~again] for n, v in numeric.items()}
        report.add("left out features of text", (str(n) for n in features if n not in numeric))
    if labels is not None:
        add_outlines(spots, labels, data[:, 0], progress, or_beneath=True)
    return to_lineage(spots)


def add_outlines(
    spots: Spots,
    labels: Movie,
    values: Array,
    progress: Progress = no_progress,
    *,
    or_beneath: bool = False,
) -> None:
    """Give each spot the outline that has its value in its frame of `labels`.

    With `or_beneath`, a spot that is not at that outline takes the one that it lies in.
    """
    if labels.ndim != spots.positions.shape[1] or spots.frame.max(initial=0) >= labels.n_frames:
        raise CelltrackError(
            f"{spots.report.name} does not fit its labels, which have the shape {labels.shape}. "
            "Give the labels that these tracks were made from."
        )
    spots.frame_shape, spare = labels.frame_shape, []
    for t, rows in sorted(pd.Series(spots.frame).groupby(spots.frame).indices.items()):
        progress("Reading outlines", t, labels.n_frames)
        image = labels.frame(t)
        present, cells = cells_of_labels(image, f"Frame {t} of the labels")
        outlines = dict(zip(present.tolist(), cells.outlines or [], strict=True))
        wanted = values[rows].tolist()
        if or_beneath:
            wanted = _or_beneath(wanted, outlines, spots.positions[rows], image)
        for row, value in zip(rows.tolist(), wanted, strict=True):
            if value in outlines:
                spots.outlines[row] = outlines.pop(value)
        spare += [f"{value} in frame {t}" for value in outlines]
    spots.report.add("left out labels that belong to no track", spare)


def _or_beneath(
    values: list[float], outlines: dict[int, Outline], positions: Array, image: Array
) -> list[float]:
    pixels = np.rint(positions).astype(np.intp)
    within = ((pixels >= 0) & (pixels < image.shape)).all(axis=1)
    beneath = np.zeros(len(pixels))
    beneath[within] = image[tuple(pixels[within].T)]

    def is_at(value: float, pixel: Array) -> bool:
        outline = outlines.get(value)  # type: ignore[call-overload]
        return outline is not None and all(
            side.start <= at < side.stop for side, at in zip(outline.box, pixel, strict=True)
        )

    return [v if is_at(v, p) else b for v, p, b in zip(values, pixels, beneath, strict=True)]
