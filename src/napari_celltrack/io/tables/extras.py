"""The columns of a table beside time, position and ids: what we know of cells, and features."""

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


def add_extras(sheet: Sheet, roles: Roles, spots: Spots) -> None:
    """Give `spots` the table's other columns, and report those that a lineage cannot hold."""
    left_out, with_text = [], []
    for column, name in enumerate(sheet.header):
        if column in roles.values() or _repeats_the_links(name, roles):
            continue
        values, is_text = sheet.numbers(column)
        word = key(name)
        if word in _WORDS and (codes := _codes(sheet.rows[column], _WORDS[word])) is not None:
            spots.attributes[word] = codes
        elif not name or is_text.sum() > np.count_nonzero(~np.isnan(values)):
            left_out += [name] * bool(name)
        elif word in ("interpolated", "dummy") or (word == "confidence" and "track_id" in roles):
            spots.attributes[word.replace("dummy", "interpolated")] = values
        else:
            known = _KNOWN.get(word, "") if name.isascii() and "(" not in name else ""
            name = known if known and known not in spots.features else unguard(name)
            spots.features[name if name not in spots.features else f"{name}_{column}"] = values
            with_text += [f"{name} in line {line}" for line in sheet.rows.index[is_text]]
    spots.report.add("left out columns of text", left_out)
    spots.report.add("left out values that are not numbers", with_text)
    _settle_fates(spots)


def _repeats_the_links(name: str, roles: Roles) -> bool:
    """ultrack names the spot before each spot, beside the mother of each track."""
    return key(name) == "parentid" and "parent_id" in roles


def _codes(column: pd.Series, words: dict[str, int]) -> Array | None:
    """The codes of a column that holds only our own words."""
    which, texts = pd.factorize(column)
    codes = tidy(pd.Series(texts)).str.lower().map(words)
    if codes.empty or codes.isna().any():
        return None
    return np.append(codes.reindex(range(len(texts)), fill_value=0).to_numpy(int), 0)[which]


def _settle_fates(spots: Spots) -> None:
    """A table has a track's fate in every row, and a lineage on its last cell alone."""
    if "fate" not in spots.attributes or not len(spots.frame):
        return
    fate, last = spots.attributes["fate"], int(spots.frame.max())
    if (fate[spots.frame == last] == Fate.LOST).any():  # so the movie went on
        spots.frames = range(last, last + 2)
    fate[spots.links[:, 0]] = Fate.LOST
