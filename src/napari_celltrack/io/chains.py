"""The links that track ids and mothers imply, as tables, Tracks layers and CTC give them."""

import re

import numpy as np
import pandas as pd

from napari_celltrack.io.report import Report
from napari_celltrack.io.spots import LARGEST_ID
from napari_celltrack.model.arrays import Array


def number_ids(ids: Array, report: Report) -> tuple[Array, pd.Series]:
    """Track ids from 1, with 0 for a spot of no track, and the new id of each of the file's.

    A missing or negative id means no track. Ids are kept where they can be.
    """
    numeric = ids.dtype.kind in "iuf"
    codes, given = pd.factorize(np.where(ids < 0, np.nan, ids) if numeric else ids, sort=True)
    numbers = given if numeric else [n if re.fullmatch(r"\d{1,10}", n, re.A) else -1 for n in given]
    numbers = np.asarray(numbers, float)
    usable = (numbers >= 0) & (numbers < LARGEST_ID) & (numbers == np.rint(numbers))
    usable &= ~pd.Index(numbers).duplicated()  # "7" and "007"
    new = np.where(usable, numbers, 0).astype(np.int64)
    if (numbers == 0).any():
        new += usable
        report.say("its track ids start at 0, which here means no track, so each was raised by 1")
    new[~usable] = new.max(initial=0) + 1 + np.arange((~usable).sum())
    pairs = zip(given[~usable], new[~usable], strict=True)
    report.add("gave these tracks a number", (f"{_plain(old)} → {n}" for old, n in pairs))
    return np.append(new, 0)[codes], pd.Series(new, index=given)


def repeated(track: Array, frame: Array) -> Array:
    """Whether an earlier row has the same track and frame."""
    return pd.DataFrame({"track": track, "frame": frame}).duplicated().to_numpy() & (track > 0)


def links_along(track: Array, frame: Array) -> Array:
    """A link from each spot to the next of its track."""
    order = np.lexsort((frame, track))
    earlier, later = order[:-1], order[1:]
    same = (track[earlier] == track[later]) & (track[later] > 0)
    return np.stack([earlier[same], later[same]], axis=1)


def links_to_mothers(
    track: Array, frame: Array, family: pd.DataFrame, new_ids: pd.Series, report: Report
) -> Array:
    """A link into each daughter's first spot, from her mother's last spot before it.

    `family` has the columns ``daughter`` and ``mother``, with the file's ids (see `number_ids`).
    """
    family = family.dropna().drop_duplicates()
    family = family[
        family["daughter"].isin(new_ids.index) & family["daughter"].ne(family["mother"])
    ]
    known = family["mother"].isin(new_ids.index)
    report.add("left out mothers who do not exist", _daughters(family[~known]))
    family = family[known]
    if family.empty:
        return np.empty((0, 2), np.int64)

    spots = pd.DataFrame({"track": track, "frame": frame, "row": np.arange(len(track))})
    spots = spots.sort_values("frame", kind="stable")
    firsts = spots.drop_duplicates("track").set_index("track")
    births = firsts.loc[family["daughter"].map(new_ids)].reset_index(drop=True)
    births["track"] = family["mother"].map(new_ids).to_numpy()
    births = births.sort_values("frame", kind="stable")
    found = pd.merge_asof(births, spots, on="frame", by="track", allow_exact_matches=False)
    older = found["row_y"].notna().to_numpy()
    report.add(
        "left out mothers who do not start before their daughter",
        _daughters(family.iloc[births.index[~older]]),
    )
    return found.loc[older, ["row_y", "row_x"]].to_numpy(np.int64)


def _daughters(family: pd.DataFrame) -> list[str]:
    pairs = zip(family["mother"], family["daughter"], strict=True)
    return [f"{_plain(mother)} (of track {_plain(daughter)})" for mother, daughter in pairs]


def _plain(name: object) -> str:
    return f"{name:.15g}" if isinstance(name, float) else str(name)
