"""Whether `celltrack watch` keeps up with a folder that this process fills, and how it ends.

python benchmarks/live.py [--interval SECONDS]
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile

from napari_celltrack.measure.accuracy import score
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.simulation import simulate

MOVIE = SimulationSettings(frames=40, shape=(512, 640), cells=100)
CELLTRACK = [sys.executable, "-m", "napari_celltrack"]


def acquire(images, folder, interval):
    """Write the frames at a steady pace. Returns when each was whole."""
    written = []
    for t, image in enumerate(images):
        tifffile.imwrite(folder / f"t{t:03}.tif", image)
        written.append(time.monotonic())
        time.sleep(interval)
    return np.array(written)


def when_tracked(lines):
    """When the command first told of each frame."""
    tracked = []
    for line in lines:
        if so_far := re.match(r"So far: .* in (\d+) frame", line):
            tracked += [time.monotonic()] * (int(so_far[1]) - len(tracked))
    return np.array(tracked)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--interval", type=float, default=1.0, help="seconds between frames")
    interval, images = parser.parse_args().interval, simulate(MOVIE).images
    with tempfile.TemporaryDirectory() as temporary, ThreadPoolExecutor() as pool:
        folder, live, after = (Path(temporary, name) for name in ("frames", "a.csv", "b.csv"))
        folder.mkdir()
        watch = [*CELLTRACK, "watch", folder, "--out", live, "--n-frames", str(len(images))]
        with subprocess.Popen(watch, stdout=subprocess.PIPE, text=True) as watching:
            written = pool.submit(acquire, images, folder, interval)
            lag = when_tracked(watching.stdout) - written.result()
        subprocess.run([*CELLTRACK, "track", folder, "--out", after], check=True)
        tra = score(pd.read_csv(live), pd.read_csv(after), MOVIE.radius)["tra"]
    early, late = map(np.median, np.array_split(lag, 2))
    print(f"A frame every {interval:g} s. From written to tracked, at the median:")
    print(f"  {early:.1f} s in the first half, which includes start-up; {late:.1f} s in the second")
    print(f"  tra of the final pass against tracking afterwards: {tra:.3f}")


if __name__ == "__main__":
    main()
