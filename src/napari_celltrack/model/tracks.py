"""The tracks of a lineage, each as one row."""

import numpy as np
import pandas as pd

from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Columns, Fate
from napari_celltrack.model.numbering import roots


def list_tracks(columns: Columns, n_successors: Array, frames: range) -> pd.DataFrame:
    """A table indexed by track id, in rising order.

    Its columns are ``first`` and ``last`` (cell ids), ``start`` and ``end`` (their frames),
    ``parent_id`` (0 without a mother), ``family`` (the founder's track id), ``generation``
    (0 for a founder) and ``fate`` (a `Fate`).
    """
    kept, previous, track = columns["kept"], columns["previous"], columns["track"]
    ends = np.append(n_successors != 1, True)  # the last stands for no cell, which is -1
    first, last = np.flatnonzero(kept & ends[previous]), np.flatnonzero(kept & ends[:-1])
    first, last = first[np.argsort(track[first])], last[np.argsort(track[last])]
    ids = track[first]
    parent_id = np.where(previous[first] < 0, 0, track[previous[first]])
    mother = np.where(parent_id > 0, np.searchsorted(ids, parent_id), -1)

    generation, ancestor = np.zeros(len(ids), int), mother
    while (known := ancestor >= 0).any():
        generation += known
        ancestor = np.where(known, mother[ancestor], -1)

    end, told = columns["frame"][last], columns["fate"][last]
    fate = np.select(
        [n_successors[last] > 1, np.isin(told, [Fate.DIED, Fate.LEFT]), end >= frames.stop - 1],
        [Fate.DIVIDED, told.astype(int), Fate.END_OF_MOVIE],
        Fate.LOST,
    )
    return pd.DataFrame(
        {
            "first": first,
            "last": last,
            "start": columns["frame"][first],
            "end": end,
            "parent_id": parent_id,
            "family": ids[roots(mother)],
            "generation": generation,
            "fate": fate,
        },
        index=pd.Index(ids, name="track_id"),
    )
