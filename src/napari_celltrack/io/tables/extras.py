"""The columns of a table beside time, position and ids: what we know of cells, and features."""

import re

import numpy as np
import pandas as pd

from napari_celltrack.io.spots import Spots
from napari_celltrack.io.tables.headers import Roles, key
from napari_celltrack.io.tables.numbers import tidy
from napari_celltrack.io.tables.sheet import Sheet
from napari_celltrack.io.tables.write import unguard
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate, State

_WORDS = {
    "state": {state.name.lower(): int(state) for state in State},
    "fate": {fate.label: int(fate) for fate in Fate},
}
# The stages look for these features by name, so they are found however they are spelled.
_KNOWN = {
    name.replace("_", ""): name
    for name in ("area", "brightness", "eccentricity", "p_cell", "p_mitotic", "p_dying")
}


def add_extras(sheet: Sheet, roles: Roles, spots: Spots, width: int) -> None:
    """Give `spots` the other columns among the first `width`, and report what it cannot hold."""
    left_out, unread = [name for name in sheet.header[width:] if name], []
    for column, name in enumerate(sheet.header[:width]):
        word, cells = key(name), sheet.rows[column]
        if column in roles.values() or (word == "parentid" and "parent_id" in roles):
            continue  # ultrack names the spot before each spot, beside each track's mother
        values, is_text = _codes(cells, _WORDS[word]) if word in _WORDS else sheet.numbers(column)
        if word in _WORDS and is_text.sum() <= len(is_text) / 2:
            spots.attributes[word] = values
        else:
            values, is_text = sheet.numbers(column)
            if not name or is_text.sum() > np.count_nonzero(~np.isnan(values)):
                # A first column without a name only numbers the rows.
                filled = name or (column and cells.notna().any())
                left_out += [name or f"column {column + 1}"] * bool(filled)
                continue
            _add_numbers(spots, name, values, is_tracked="track_id" in roles)
        unread += [f"{name} in line {line}" for line in sheet.rows.index[is_text]]
    spots.report.add("left out columns that hold no measurement of the cells", left_out)
    spots.report.add("left out values that cannot be read", unread)
    _settle_fates(spots)


def _add_numbers(spots: Spots, name: str, values: Array, *, is_tracked: bool) -> None:
    word = key(name).replace("dummy", "interpolated")  # btrack's word
    if word == "interpolated" or (word == "confidence" and is_tracked):
        spots.attributes[word] = values
        return
    name = _KNOWN.get(word, name) if re.fullmatch(r"[\w -]+", name, re.ASCII) else unguard(name)
    while name in spots.features:
        name += "_"
    spots.features[name] = values


def _codes(column: pd.Series, words: dict[str, int]) -> tuple[Array, Array]:
    """The codes of our own words, 0 for an empty cell, and which cells hold something else."""
    which, texts = pd.factorize(column)
    known = tidy(pd.Series(texts)).str.lower().map(words).fillna(-1)
    codes = np.append(known.reindex(range(len(texts)), fill_value=0).to_numpy(int), 0)[which]
    return codes.clip(min=0), codes < 0


def _settle_fates(spots: Spots) -> None:
    """A table has a track's fate in every row, and a lineage on its last cell alone."""
    if "fate" not in spots.attributes or not len(spots.frame):
        return
    fate, last = spots.attributes["fate"], int(spots.frame.max())
    if (fate[spots.frame == last] == Fate.LOST).any():  # so the movie went on
        spots.frames = range(last, last + 2)
    fate[spots.links[:, 0]] = Fate.LOST
