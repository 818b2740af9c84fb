"""How the population grows: counts, doubling time, and when and how alike cells divide."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from napari_celltrack.measure.paths import Paths, ratio
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.columns import Fate

CENSUS = "census"  # the record in which a tracker leaves its own beliefs about each frame
Z_95 = 1.959964
FEWEST_PAIRS = 3  # two points always lie on a line


def frames_table(paths: Paths, wanted: Array, mitotic: Array) -> pd.DataFrame:
    """A row for each frame. `wanted` picks tracks, and `mitotic` tells of each point."""
    lives, frames, points = paths.lives[wanted], np.array(paths.frames), wanted[paths.row]
    fate, founders = lives["fate"], lives[lives["mother"] < 0]
    populations = np.unique(lives["population"])
    by_population = {
        f"count_{population}": _count(paths, lives[lives["population"] == population])
        for population in populations
    }
    seen = points & paths.seen
    index = np.where(points, paths.frame - paths.frames.start, -1)
    return pd.DataFrame(
        {
            "t": frames,
            "time": paths.units.times(frames),
            "count": _count(paths, lives),
            **(by_population if len(populations) > 1 else {}),
            "divisions": paths.per_frame(lives["until"][fate == Fate.DIVIDED]),
            "deaths": paths.per_frame(lives["end"][fate == Fate.DIED]),
            "entries": paths.per_frame(founders["start"][founders["start"] > paths.frames.start]),
            "exits": paths.per_frame(lives["end"][fate == Fate.LEFT]),
            "lost": paths.per_frame(lives["end"][fate == Fate.LOST]),
            "mitotic_fraction": ratio(
                paths.per_frame(paths.frame[seen & mitotic]), paths.per_frame(paths.frame[seen])
            ),
            "mean_speed": paths.mean_speed(index, len(frames))[: len(frames)],
        }
    )


def _count(paths: Paths, lives: pd.DataFrame) -> Array:
    """A cell that goes unseen for a while is still there."""
    gone = lives["until"] + (lives["fate"] != Fate.DIVIDED)
    return np.cumsum(paths.per_frame(lives["born"]) - paths.per_frame(gone))


def census_table(records: Mapping[str, Any], paths: Paths) -> pd.DataFrame | None:
    """What the tracker itself believed of each frame, with a 90% band, if it said."""
    record = records.get(CENSUS)
    if not record:
        return None
    table = pd.DataFrame(
        {
            name + suffix: pd.Series(record[name][part], dtype=float)
            for name in ("cells", "divisions", "clutter", "detection")
            for part, suffix in (("mean", ""), ("low", "_low"), ("high", "_high"))
            if name in record
        }
    )
    frames = record["start"] + np.arange(len(table))
    return pd.DataFrame({"t": frames, "time": paths.units.times(frames)}).join(table)


def growth(time: Array, count: Array) -> tuple[float, float]:
    """Slope and intercept of the least-squares line through log2 of the counts above zero."""
    time, count = time[count > 0], count[count > 0]
    if len(np.unique(count)) < 2:
        return 0.0, float(np.log2(count[0])) if len(count) else np.nan
    slope, intercept = np.polyfit(time, np.log2(count), 1)
    return float(slope), float(intercept)


def kaplan_meier(ages: Array, divided: Array) -> pd.DataFrame:
    """The share of cells that have not divided by each age, with a 95% band.

    The band is Greenwood's, on the log(-log) scale so that it stays between 0 and 1.
    """
    # Ages are differences of times, and rounding must not part equal ones.
    age, which = np.unique(np.round(ages, 9), return_inverse=True)
    ended, events = np.bincount(which), np.bincount(which[divided], minlength=len(age))
    at_risk = len(ages) - np.cumsum(ended) + ended
    undivided = np.cumprod(1 - events / at_risk)
    with np.errstate(divide="ignore", invalid="ignore"):
        spread = np.sqrt(np.cumsum(events / (at_risk * (at_risk - events)))) / -np.log(undivided)
    spread = np.where(np.isfinite(spread), spread, 0)
    return pd.DataFrame(
        {
            "age": age,
            "at_risk": at_risk,
            "divided": events,
            "censored": ended - events,
            "undivided": undivided,
            "low": undivided ** np.exp(Z_95 * spread),
            "high": undivided ** np.exp(-Z_95 * spread),
        }
    )


def median_age(curve: pd.DataFrame) -> float:
    """The age by which half have divided, or NaN if the curve stays above a half."""
    return float(curve["age"][curve["undivided"] <= 0.5 + 1e-12].min())


def relatives(tracks: pd.DataFrame) -> pd.DataFrame:
    """Pairs of sisters, and of mother and daughter, whose cycle times are both known."""
    known = tracks.loc[tracks["cycle_time"].notna(), ["track_id", "parent_id", "cycle_time"]]
    known = known.rename_axis("cell").reset_index()
    others = known.add_prefix("other_")
    sisters = known.merge(others, left_on="parent_id", right_on="other_parent_id")
    sisters = sisters[sisters["track_id"] < sisters["other_track_id"]].assign(relation="sisters")
    mothers = known.merge(others, left_on="track_id", right_on="other_parent_id")
    pairs = pd.concat([sisters, mothers.assign(relation="mother and daughter")])
    columns = ["relation", "track_id", "other_track_id", "cycle_time", "other_cycle_time"]
    return pairs.set_index("other_cell").rename_axis("cell")[columns]


def correlation(pairs: pd.DataFrame, relation: str) -> float:
    """Pearson's r of the cycle times. Sisters have no order, so each pair enters both ways."""
    pairs = pairs[pairs["relation"] == relation]
    one, other = pairs["cycle_time"].to_numpy(), pairs["other_cycle_time"].to_numpy()
    if relation == "sisters":
        one, other = np.r_[one, other], np.r_[other, one]
    if len(pairs) < FEWEST_PAIRS or np.allclose(one, one[0]) or np.allclose(other, other[0]):
        return np.nan
    return float(np.corrcoef(one, other)[0, 1])
