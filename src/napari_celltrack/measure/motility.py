"""How cells move: speed, direction, turning, and mean squared displacement."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from napari_celltrack.measure.paths import Paths, ratio
from napari_celltrack.model.arrays import Array

LONGEST_LAG = 100  # frames. Each lag costs a pass over all points, and later ones are mostly noise.
FITTED_SHARE = 4  # a track's own MSD is sound up to a quarter of its length


def step_columns(paths: Paths) -> dict[str, Array]:
    """For each point, the velocity of the step into it."""
    velocity = paths.step / paths.step_time[:, None]
    moved = np.abs(velocity[:, -2:]).sum(axis=1) > 0
    direction = np.degrees(np.arctan2(velocity[:, -2], velocity[:, -1]))
    axes = "zyx"[-velocity.shape[1] :]
    return {
        "speed": paths.step_length / paths.step_time,
        "direction": np.where(moved, direction, np.nan),
        **{f"velocity_{axis}": along for axis, along in zip(axes, velocity.T, strict=True)},
    }


def track_columns(paths: Paths) -> dict[str, Array]:
    """For each track, how far, how fast and how straight it went."""
    n = len(paths.lives)
    length = np.bincount(paths.row, np.nan_to_num(paths.step_length), n)
    displacement = np.linalg.norm(paths.on_dish[paths.last] - paths.on_dish[paths.first], axis=1)
    return {
        "path_length": length,
        "displacement": displacement,
        "mean_speed": paths.mean_speed(paths.row, n),
        "tortuosity": ratio(length, displacement),
        "confinement_ratio": ratio(displacement, length),
        "turning_angle": _turning_angles(paths),
    }


def squared_displacements(paths: Paths, wanted: Array) -> tuple[pd.DataFrame, Array]:
    """The MSD of the `wanted` tracks by lag, and every wanted track's motility coefficient.

    Every pair of seen points of one track counts once, at the whole number of frame intervals
    nearest to the time between them. The coefficient is Σ d² / (2 · ndim · Σ Δt) over a track's
    pairs up to a quarter of its length, which for a random walk is its diffusion coefficient.
    """
    n, bins = len(paths.lives), LONGEST_LAG + 2  # the last bin takes what is too long
    span = paths.frame[paths.last] - paths.frame[paths.first]
    fitted = np.maximum(span // FITTED_SHARE, 1)
    pairs, times, squares, fourths = np.zeros((4, bins))
    own_squares, own_times = np.zeros((2, n))
    for row, n_frames, elapsed, square in _pairs(paths, paths.seen & wanted[paths.row]):
        lag = np.rint(elapsed / paths.units.interval).astype(np.intp).clip(1, bins - 1)
        pairs += np.bincount(lag, minlength=bins)
        times += np.bincount(lag, elapsed, bins)
        squares += np.bincount(lag, square, bins)
        fourths += np.bincount(lag, square**2, bins)
        short = n_frames <= fitted[row]
        own_squares += np.bincount(row[short], square[short], n)
        own_times += np.bincount(row[short], elapsed[short], n)
    lags = np.flatnonzero(pairs[:-1])
    pairs, times, squares, fourths = pairs[lags], times[lags], squares[lags], fourths[lags]
    table = {
        "lag": lags,
        "lag_time": times / pairs,
        "msd": squares / pairs,
        "sd": np.sqrt(ratio(np.maximum(fourths - squares**2 / pairs, 0), pairs - 1)),
        "pairs": pairs.astype(np.int64),
    }
    return pd.DataFrame(table), ratio(own_squares, 2 * paths.pixels.shape[1] * own_times)


def _pairs(paths: Paths, used: Array) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Pairs of points 1, 2, … apart: their track, frames and time between, and distance²."""
    row, frame, time = paths.row[used], paths.frame[used], paths.time[used]
    axes = np.ascontiguousarray(paths.on_dish[used].T)
    for k in range(1, LONGEST_LAG + 1):
        same = row[k:] == row[:-k]
        if not same.any():
            return
        square = np.sum([(axis[k:] - axis[:-k])[same] ** 2 for axis in axes], axis=0)
        yield row[k:][same], (frame[k:] - frame[:-k])[same], (time[k:] - time[:-k])[same], square


def _turning_angles(paths: Paths) -> Array:
    """The mean angle between successive steps, of three points seen in successive frames."""
    seen, length = paths.seen, paths.step_length
    middle = 1 + np.flatnonzero(
        (seen[:-2] & seen[1:-1] & seen[2:])
        & (paths.frame[2:] - paths.frame[:-2] == 2)
        & (length[1:-1] * length[2:] > 0)
    )
    dot = np.einsum("ij,ij->i", paths.step[middle], paths.step[middle + 1])
    angles = np.degrees(np.arccos(np.clip(dot / (length[middle] * length[middle + 1]), -1, 1)))
    row, n = paths.row[middle], len(paths.lives)
    return ratio(np.bincount(row, angles, n), np.bincount(row, minlength=n))
