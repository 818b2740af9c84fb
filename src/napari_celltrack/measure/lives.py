"""Each track's life: when it began and ended, and how far it can be trusted."""

import numpy as np
import pandas as pd

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import CelltrackError
from napari_celltrack.settings.measure import MeasureSettings

FATES = np.array([fate.label for fate in Fate])


def flagged(lineage: Lineage, column: str, cells: Array) -> Array:
    """Whether these cells have a flag such as ``_checked``, whose column may be absent."""
    if column not in lineage.columns:
        return np.zeros(len(cells), bool)
    return lineage[column][cells] != 0


def link_confidence(lineage: Lineage, cells: Array) -> Array:
    """Of the links into these cells: 1 where the user checked it, NaN where nobody knows."""
    return np.where(flagged(lineage, "_checked", cells), 1, lineage["confidence"][cells])


def rows_of(tracks: pd.DataFrame, ids: Array) -> Array:
    """Where these track ids stand in a table of tracks, or -1."""
    return tracks.index.get_indexer(ids)


def list_lives(lineage: Lineage) -> pd.DataFrame:
    """`Lineage.tracks`, with more columns.

    ``mother`` is her row, or -1. A division happens in the first frame that shows a daughter:
    ``born`` is that frame for a daughter and else her start, and ``until`` is that frame for a
    mother and else her end. ``confidence`` is that of the weakest link, ``checked`` holds if
    every cell is, and ``population`` is that of the first cell.
    """
    with lineage.lock:
        tracks, cells = lineage.tracks(), lineage.cells()
        row = rows_of(tracks, lineage["track"][cells])
        confidence = np.full(len(tracks), np.nan, np.float32)
        np.fmin.at(confidence, row, link_confidence(lineage, cells))
        unchecked = np.bincount(row[~flagged(lineage, "_checked", cells)], minlength=len(tracks))
        population = lineage["population"][tracks["first"]]
    start, divided = tracks["start"].to_numpy(int), tracks["fate"].to_numpy() == Fate.DIVIDED
    mother = np.where(tracks["parent_id"] > 0, rows_of(tracks, tracks["parent_id"].to_numpy()), -1)
    until = np.where(divided, np.iinfo(np.int64).max, tracks["end"].to_numpy(np.int64))
    np.minimum.at(until, mother[mother >= 0], start[mother >= 0])
    return tracks.assign(
        mother=mother,
        born=np.where(mother >= 0, until[mother], start),
        until=until,
        confidence=confidence,
        checked=unchecked == 0,
        population=population,
    )


def chosen(lives: pd.DataFrame, settings: MeasureSettings) -> Array:
    """Which tracks the settings ask for."""
    wanted = np.ones(len(lives), bool)
    if settings.population is not None:
        wanted = lives["population"].to_numpy() == settings.population
        if not wanted.any():
            known = ", ".join(map(str, np.unique(lives["population"]))) or "none"
            raise CelltrackError(
                f"There is no population {settings.population}. Choose from: {known}."
            )
    if settings.tracks == "checked":
        wanted &= lives["checked"].to_numpy()
    elif settings.tracks == "confident":
        if len(lives) and lives["confidence"].isna().all():
            raise CelltrackError(
                "These tracks have no confidences. Measure all of them, or link them again."
            )
        wanted &= lives["confidence"].to_numpy() >= np.float32(settings.least_confidence)
    return wanted
