"""How well a table of tracks agrees with the truth."""

import numpy as np
import pandas as pd

from napari_celltrack.measure.pairing import Pairing
from napari_celltrack.model.numbering import roots


def score(
    result: pd.DataFrame, truth: pd.DataFrame, radius: float, z_scale: float = 1.0
) -> dict[str, float]:
    """The `figures` of two tables with the columns ``track_id, t, [z,] y, x, parent_id``.

    Parameters
    ----------
    radius
        Points of one frame are paired one to one, if they are closer than this.
    z_scale
        The length of a step in z, in the units of y and x.
    """
    return figures(Pairing(result, truth, radius, z_scale))


def figures(pairing: Pairing) -> dict[str, float]:
    """Shares from 0 to 1, of which 1 is best.

    Returns
    -------
    dict
        Precision, recall and F1 of points (``det_``), links (``link_``) and divisions
        (``div_``); ``valid``, the share of true tracks that one track follows throughout (Li et
        al. 2006); ``trees``, the share of true families that are right as a whole; and ``tra``,
        which is 1 less the errors in points and links over the true points and links.
    """
    found, true = pairing.found, pairing.true
    points = int((found.partner >= 0).sum())

    later = pairing.later[pairing.both_paired]
    earlier, later_true = found.partner[found.previous[later]], found.partner[later]
    exact = true.previous[later_true] == earlier
    mistyped = (found.newborn[later] != true.newborn[later_true])[exact]
    errors = len(found.t) + len(true.t) - 2 * points
    errors += true.n_links + len(later) - 2 * exact.sum() + mistyped.sum()

    divisions = len(pairing.right_divisions)
    shares = {
        **_rates("det", _share(points, len(found.t)), _share(points, len(true.t))),
        **_rates(
            "link",
            _share(pairing.right_links().sum(), found.n_links),
            _share(exact.sum(), true.n_links),
        ),
        **_rates(
            "div", _share(divisions, len(found.daughters)), _share(divisions, len(true.daughters))
        ),
        "valid": _share(len(pairing.followers), len(true.rows)),
        "trees": _right_trees(pairing),
        "tra": max(0.0, 1 - errors / (len(true.t) + true.n_links)),
    }
    return {name: round(float(value), 4) for name, value in shares.items()}


def right_links(
    result: pd.DataFrame, truth: pd.DataFrame, radius: float, z_scale: float = 1.0
) -> pd.Series:
    """For each row of `result` that a link leads into: are both its ends on one true line?"""
    pairing = Pairing(result, truth, radius, z_scale)
    return pd.Series(pairing.right_links(), pairing.found.table.index[pairing.later])


def _right_trees(pairing: Pairing) -> float:
    """A family is right if each track is followed, and has just the kin that it should."""
    found, true, founder = pairing.found, pairing.true, roots(pairing.true.previous)

    def is_right(track: int) -> bool:
        if (follower := pairing.followers.get(track)) is None:
            return False
        if found.newborn[found.rows[follower][0]] != true.newborn[true.rows[track][0]]:
            return False
        if track in true.daughters:
            return pairing.right_divisions.get(track) == follower
        return follower not in found.daughters

    wrong = {founder[rows[0]] for track, rows in true.rows.items() if not is_right(track)}
    return 1 - len(wrong) / np.count_nonzero(true.previous < 0)


def _share(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def _rates(name: str, precision: float, recall: float) -> dict[str, float]:
    f1 = _share(2 * precision * recall, precision + recall)
    return {f"{name}_precision": precision, f"{name}_recall": recall, f"{name}_f1": f1}
