"""Reads a Challenge folder: a result (RES) or ground truth (TRA)."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from napari_celltrack.io.chains import links_along, links_to_mothers, number_ids
from napari_celltrack.io.labels import cells_of_labels
from napari_celltrack.io.limits import MOST_CELLS, MOST_TABLE_BYTES, check_limit
from napari_celltrack.io.movies.folder import TIFFS, choose_files, image_files, open_frame
from napari_celltrack.io.report import Report
from napari_celltrack.io.spots import Spots
from napari_celltrack.io.text import read_text
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.cells import Cells
from napari_celltrack.model.messages import CelltrackError


def read_ctc(track_list: Path) -> Spots:
    """The masks say which cells there are, and the list who is whose mother."""
    report, tracks = Report(track_list.name), _read_list(track_list)
    promised = _promised(tracks, track_list.name)
    if masks := _mask_files(track_list.parent):
        spots, label = _read_masks(masks, report)
        seen = pd.MultiIndex.from_arrays([label, spots.frame])
        report.add("left out cells that no mask shows", _places(promised.difference(seen)))
        report.add("kept cells that only the masks show", _places(seen.difference(promised)))
    else:
        label, frame = (promised.get_level_values(level).to_numpy() for level in range(2))
        spots = Spots(report, label, frame, np.zeros((len(label), 2)), has_positions=False)

    track, new_ids = number_ids(label, report)
    family = tracks.loc[tracks["mother"] > 0, ["daughter", "mother"]]
    births = links_to_mothers(track, spots.frame, family, new_ids, report)
    spots.links = np.concatenate([links_along(track, spots.frame), births])
    spots.track = track
    return spots


def _read_list(path: Path) -> pd.DataFrame:
    rows = []
    for number, line in enumerate(read_text(path, MOST_TABLE_BYTES).split("\n"), start=1):
        if not (words := line.split()):
            continue
        whole = len(words) == 4 and all(re.fullmatch(r"-1|[0-9]{1,10}", word) for word in words)
        if not whole or not 0 <= int(words[1]) <= int(words[2]):
            raise CelltrackError(
                f"Line {number} of {path.name} is {line[:40]!r}. It should be four whole numbers: "
                "a track, its first frame, its last frame, and its mother or 0."
            )
        rows.append([int(word) for word in words])
    return pd.DataFrame(rows, columns=["daughter", "first", "last", "mother"], dtype=np.int64)


def _promised(tracks: pd.DataFrame, name: str) -> pd.MultiIndex:
    """The label and frame of each cell that the list tells of."""
    lengths = tracks["last"] - tracks["first"] + 1
    check_limit(lengths.sum(), MOST_CELLS, "cells", name)
    cells = tracks.loc[tracks.index.repeat(lengths)]
    frames = cells["first"] + cells.groupby(level=0).cumcount()
    return pd.MultiIndex.from_arrays([cells["daughter"].to_numpy(), frames.to_numpy()]).unique()


def _mask_files(folder: Path) -> dict[int, Path]:
    """By frame, which is the number in the name."""
    files = [file for file in image_files(folder, TIFFS) if re.search(r"\d$", file.stem)]
    standard = [file for file in files if re.match("mask|man_track", file.name.lower())]
    if not files:
        return {}
    chosen = choose_files(folder, standard or files).files.values()
    return dict(sorted((int(re.findall(r"\d+", file.stem)[-1]), file) for file in chosen))


def _read_masks(files: dict[int, Path], report: Report) -> tuple[Spots, Array]:
    """The cells, and the label of each."""
    labels, parts, shape = [], [], None
    for file in files.values():
        stack = open_frame(file)
        image = stack.take((slice(None),) * len(stack.shape))
        shape = shape or image.shape
        if image.shape != shape or image.ndim not in (2, 3):
            raise CelltrackError(
                f"{file} has the size {image.shape}. Masks must be 2D or 3D and all of one size."
            )
        values, cells = cells_of_labels(image, file.name)
        labels.append(values)
        parts.append(cells)
    cells, label = Cells.joined(parts), np.concatenate(labels)
    frame = np.repeat(list(files), list(map(len, labels)))
    spots = Spots(
        report,
        np.array(_places(zip(label, frame, strict=True)), str),
        frame,
        cells.positions,
        features=cells.features,
        outlines=dict(enumerate(cells.outlines or [])),
        frames=range(min(files), max(files) + 1),
        frame_shape=shape,
    )
    return spots, label


def _places(cells: Iterable[tuple[int, int]]) -> list[str]:
    return [f"{label} in frame {frame}" for label, frame in cells]
