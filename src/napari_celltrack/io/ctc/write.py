"""Writes a result as the Challenge wants it: res_track.txt, and mask000.tif onward."""

from pathlib import Path

import numpy as np
import pandas as pd
import tifffile

from napari_celltrack.io.atomic import whole_or_nothing
from napari_celltrack.io.ctc.layout import TRACK_LIST, is_ctc_output
from napari_celltrack.io.labels import label_movie
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.messages import Progress, notify
from napari_celltrack.model.numbering import roots

_LARGEST_LABEL = 2**16 - 1  # the Challenge's masks have 16 bits


def write_ctc(lineage: Lineage, path: Path, *, overwrite: bool, progress: Progress) -> None:
    label, tracks = _pieces(lineage)
    masks, first = label_movie(lineage, label)
    digits = max(3, len(str(first + masks.n_frames - 1)))
    with whole_or_nothing(path, overwrite=overwrite, folder=is_ctc_output) as draft:
        tracks.to_csv(draft / TRACK_LIST, sep=" ", header=False, lineterminator="\n")
        for t in range(masks.n_frames):
            progress("Writing masks", t, masks.n_frames)
            tifffile.imwrite(
                draft / f"mask{first + t:0{digits}}.tif",
                masks.frame(t),
                photometric="minisblack",
                compression="lzw",  # what the Challenge's own software reads
            )


def _pieces(lineage: Lineage) -> tuple[Array, pd.DataFrame]:
    """Each cell's label, and each label's first frame, last frame and mother.

    The Challenge's tracks have no gaps, so after one a track goes on as its own only daughter.
    """
    cells, frame, previous = lineage.cells(), lineage["frame"], lineage["previous"]
    track = lineage["track"]
    goes_on = (previous >= 0) & (track[previous] == track)
    after_gap = cells[(goes_on & (frame - frame[previous] > 1))[cells]]
    goes_on[after_gap] = False
    label = track.copy()
    label[after_gap] = track[cells].max(initial=0) + 1 + np.arange(len(after_gap))
    label = label[roots(np.where(goes_on, previous, -1))]

    if label[cells].max(initial=0) > _LARGEST_LABEL:
        distinct, dense = np.unique(label[cells], return_inverse=True)
        if len(distinct) <= _LARGEST_LABEL:
            label[cells] = dense + 1
            notify("The tracks were numbered from 1, since their ids do not fit a 16-bit mask.")
        else:
            notify("The masks have 32 bits, since 16 are too few for this many tracks.")

    mother = np.where(goes_on | (previous < 0), 0, label[previous])
    pieces = pd.DataFrame({"frame": frame[cells], "mother": mother[cells]}).groupby(label[cells])
    tracks = pieces.agg(first=("frame", "min"), last=("frame", "max"), mother=("mother", "max"))
    return label, tracks
