"""One level-set step on 3,000 cells at 1280 × 1024, against one watershed of the same frame.

python benchmarks/level_set_step.py
"""

import argparse
import time

import numpy as np
from scipy import ndimage
from skimage.segmentation import watershed

from napari_celltrack.level_set.contours import Expected, edge_map, evolve
from napari_celltrack.level_set.packed import Packed
from napari_celltrack.model.cells import Cells
from napari_celltrack.settings import LevelSetSettings, MotionSettings
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate
from napari_celltrack.track.level_set import REACH, LevelSetTracker

MOVIE = SimulationSettings(frames=5, shape=(1024, 1280), cells=3000, radius=6, speed=1.5)
REPEATS = 5


def fastest(work, prepare=lambda: None):
    """CPU seconds."""
    times = []
    for _ in range(REPEATS):
        prepare()
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="not needed: the movie is simulated")
    parser.parse_args()

    movie, settings = simulate(MOVIE), LevelSetSettings()
    found = [Cells.from_labels(*frame) for frame in zip(movie.labels, movie.images, strict=True)]
    image, inside = movie.images[-1], movie.labels[-1] > 0
    tracker = LevelSetTracker(MOVIE.shape, MOVIE.radius, settings, MotionSettings())
    for cells, earlier in zip(found[:-1], movie.images, strict=False):
        tracker.step(cells, earlier)
    snapshot = tracker.snapshot()
    # The last frame's detector sees no border between cells that touch.
    merged = Cells.from_labels(ndimage.label(inside)[0], image)

    def level_set():
        outlines = Packed.of(found[-2].outlines)
        expected = Expected(*outlines.moments()[1:], settings.motion_weight)
        edges = edge_map(image, MOVIE.radius, settings.edge_weight)
        start = outlines.labels(MOVIE.shape, expected) * inside
        evolve(start, inside, REACH * MOVIE.radius, edges, expected)

    def whole_step(cells):
        return fastest(lambda: tracker.step(cells, image), lambda: tracker.restore(snapshot))

    markers = np.zeros(MOVIE.shape, np.int32)
    markers[tuple(found[-1].positions.round().astype(int).T)] = np.arange(len(found[-1])) + 1
    whole = fastest(lambda: watershed(image, markers))
    masked = fastest(lambda: watershed(image, markers, mask=inside))
    print(f"{len(found[-1])} cells, covering {inside.mean():.0%} of the frame")
    print(f"{'':<52}{'ms':>5}{'× watershed':>13}{'× masked':>10}")
    for name, seconds in {
        "watershed of the frame": whole,
        "watershed masked to the cells": masked,
        "level set: start, edges and evolution": fastest(level_set),
        "tracker's whole step, with filter and compiler": whole_step(found[-1]),
        f"the same, with the cells merged into {len(merged)} detections": whole_step(merged),
    }.items():
        print(f"{name:<52}{seconds * 1e3:>5.0f}{seconds / whole:>13.2f}{seconds / masked:>10.2f}")


if __name__ == "__main__":
    main()
