"""From pixels to contact durations, in a two-channel 3D movie the size of Landau et al. 2010's.

    python benchmarks/contacts.py [--frames N]

T cells run through the volume, and stop for a while at any dendritic cell that they meet.
"""

import argparse
import logging
import time

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from napari_celltrack.api.result import Result
from napari_celltrack.measure.accuracy import score
from napari_celltrack.model.movie import Calibration, Movie
from napari_celltrack.pipeline.run import Run
from napari_celltrack.pipeline.source import Input
from napari_celltrack.settings import Settings

# Lengths are in µm, and a frame is a minute. Pairs are of T cells and of dendritic cells.
SHAPE, VOXEL = (15, 512, 512), np.array([15.0, 1.52, 1.52])
NAMES, COUNTS, RADII, SPEEDS = ("T cells", "dendritic cells"), (400, 40), (4.5, 11.0), (9.0, 1.5)
PERSISTENCE, MEAN_STAY = 0.7, 10.0
BLUR = np.array([5.0, 1.0, 1.0])
MATCH = 10.0  # within which a cell counts as found
NEAR = 3.0  # between the surfaces of cells that are in contact


def live(n_frames, random):
    """Both populations' positions, each ``(frames, cells, 3)``."""
    size, reach = (np.array(SHAPE) - 1) * VOXEL, sum(RADII)
    places = [random.uniform(0, size, (n, 3)) for n in COUNTS]
    velocities = [random.normal(0, v / 3**0.5, (n, 3)) for n, v in zip(COUNTS, SPEEDS, strict=True)]
    host, stay, paths = np.zeros(COUNTS[0], int), np.full(COUNTS[0], -9.0), []
    for _ in range(n_frames):
        for place, velocity, speed in zip(places, velocities, SPEEDS, strict=True):
            kicks = random.normal(0, speed * ((1 - PERSISTENCE**2) / 3) ** 0.5, place.shape)
            velocity[:] = PERSISTENCE * velocity + kicks
        velocities[0][stay > 0] = velocities[1][host[stay > 0]]
        for place, velocity in zip(places, velocities, strict=True):
            velocity[(place + velocity < 0) | (place + velocity > size)] *= -1
            place += velocity
        distance, nearest = KDTree(places[1]).query(places[0])
        inside = distance < reach
        outward = (places[0] - places[1][nearest]) / distance[:, None]
        places[0][inside] = (places[1][nearest] + reach * outward)[inside]
        meets = inside & (stay < -3)
        host[meets], stay[meets] = nearest[meets], random.gamma(3, MEAN_STAY / 3, meets.sum())
        stay -= 1
        leaves = (stay <= 0) & (stay > -1)
        velocities[0][leaves] = SPEEDS[0] * outward[leaves]
        paths.append([place.copy() for place in places])
    return [np.array(population) for population in zip(*paths, strict=True)]


def film(paths, random):
    """Blurred balls of uneven brightness in noise, each frame drawn when it is read."""
    noise = random.normal(100, 10, np.prod(SHAPE) + 10_000).astype(np.float32)
    brightness = [random.uniform(120, 300, n) for n in COUNTS]

    def read(t, channel):
        image = noise[(2 * t + channel) * 83 % 10_000 :][: np.prod(SHAPE)].reshape(SHAPE).copy()
        size = np.hypot(RADII[channel], np.sqrt(2) * BLUR)
        for centre, light in zip(paths[channel][t], brightness[channel], strict=True):
            low, high = (np.clip((centre + s * size) / VOXEL + 1, 0, SHAPE) for s in (-2, 2))
            box = tuple(map(slice, low.astype(int), high.astype(int)))
            away = np.square((np.mgrid[box].T * VOXEL - centre) / size).sum(axis=-1).T
            image[box] += light * np.exp(-(away**2) * np.log(2))
        return image.astype(np.uint16)

    calibration = Calibration(VOXEL[2], 60.0, VOXEL[0] / VOXEL[2])
    return Movie(read, len(paths[0]), SHAPE, np.dtype(np.uint16), 2, calibration=calibration)


def true_contacts(paths):
    """A row for each run of frames in which a T cell is near a dendritic cell."""
    near = np.array([cdist(*frame) for frame in zip(*paths, strict=True)]) < sum(RADII) + NEAR
    edges = np.diff(near.transpose(1, 2, 0).astype(int), prepend=0, append=0)
    contacts = pd.DataFrame(np.argwhere(edges > 0), columns=["cell", "host", "start"])
    contacts["duration"] = np.nonzero(edges < 0)[2] - contacts["start"]
    return contacts


def as_table(path):
    frames, cells = np.indices(path.shape[:2]).reshape(2, -1)
    table = pd.DataFrame(path.reshape(-1, 3), columns=["z", "y", "x"])
    return table.assign(track_id=cells + 1, t=frames, parent_id=0)


def measured_durations(true, found, table, paths):
    """For each true contact, the duration of the found one that holds its middle, or NaN."""
    durations = []
    for cell, host, start, duration in true.itertuples(index=False):
        t = start + duration // 2
        now, tracks = table[table["t"] == t], []
        for population, who in enumerate((cell, host)):
            own = now[now["population"] == population]
            away = np.linalg.norm(own[["z", "y", "x"]] - paths[population][t, who], axis=1)
            tracks.append(own["track_id"].iloc[away.argmin()] if away.min() < MATCH else -1)
        pair = found[(found[["track_id", "other_track_id"]] == tracks).all(axis=1)]
        durations.append(pair["duration"][(pair["start"] <= t) & (t <= pair["end"])].max())
    return np.array(durations)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--data", help="not needed: the movie is simulated")
    random = np.random.default_rng(0)
    paths = live(parser.parse_args().frames, random)
    logging.disable(logging.WARNING)

    start, given = time.process_time(), Input(film(paths, random), more_channels=[1])
    result = Result(Run(given, Settings(tracker="gated", use_linker=False)).finish())
    found = result.measure(contacts="between", contact_distance=NEAR).tables["contacts"]
    print(f"{time.process_time() - start:.0f} s of CPU, drawing the frames included")

    table = result.table()
    table[["z", "y", "x"]] *= VOXEL
    for population, name in enumerate(NAMES):
        own = table[table["population"] == population]
        figures = score(own, as_table(paths[population]), MATCH)
        shown = "  ".join(f"{key} {figures[key]:.3f}" for key in ("det_f1", "link_f1", "valid"))
        print(f"{COUNTS[population]} {name}: {own['track_id'].nunique()} tracks  {shown}")
    true = true_contacts(paths)
    true = true[true["duration"] >= 3]
    durations = measured_durations(true, found, table, paths)
    print(
        f"contacts of 3 minutes or more: {len(true)} true, {(found['duration'] >= 3).sum()} "
        f"measured, {np.isfinite(durations).sum()} of the true ones found\n"
        f"their median duration: {true['duration'].median():.1f} min true, "
        f"{np.nanmedian(durations):.1f} measured, "
        f"median error {np.nanmedian(np.abs(durations - true['duration'])):.1f}"
    )


if __name__ == "__main__":
    main()
