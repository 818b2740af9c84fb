"""How long a user waits: for the command's help, for napari's start, and for a large project.

python benchmarks/opening.py

It needs a display (on Linux, xvfb-run will do).
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import napari
import numpy as np
from large_project import large_project
from qtpy.QtWidgets import QApplication

STEPS = 40
AT_START = """
import sys, napari
napari.Viewer(show=False).close()
print(sum(name.startswith("napari_celltrack") for name in sys.modules))
"""


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True)


def starting():
    ours, baseline = (
        np.median([seconds(lambda a=arguments: python(*a)) for _ in range(7)])
        for arguments in (["-m", "napari_celltrack", "--help"], ["-c", "import pandas"])
    )
    print(f"celltrack --help: {ours:.2f} s, {ours / baseline:.1f} times Python importing pandas")
    print(f"Our modules that napari's start imports: {python('-c', AT_START).stdout.strip()}")


def settle():
    """Draw, and give the layers that follow a moment later their moment."""
    QApplication.processEvents()
    time.sleep(0.05)
    return seconds(QApplication.processEvents)


def stepping(viewer):
    """Median seconds until the next frame is drawn, and of the work that follows it."""
    viewer.dims.set_point(0, 0)
    settle()

    def step(t):
        viewer.dims.set_point(0, t)
        QApplication.processEvents()

    times = [(seconds(lambda t=t: step(t)), settle()) for t in range(1, STEPS + 1)]
    return np.median(times, axis=0)


def large(folder):
    viewer = napari.Viewer()
    for outlines in (50_000, 1_000_000):  # the first also loads the plugin's code
        path = folder / f"{outlines}.celltrack"
        project, _ = large_project(path, outlines)
        frames = np.stack([project.lineage.labels(t) for t in range(STEPS + 1)])
        project.close()
        opening = seconds(lambda path=path: viewer.open(path, plugin="napari-celltrack"))
        opening += seconds(QApplication.processEvents)
        step, after = stepping(viewer)
        viewer.layers.clear()
        viewer.add_labels(frames)
        plain, _ = stepping(viewer)
        viewer.layers.clear()
        print(
            f"{outlines:>9,} outlines: open in {opening:.1f} s; a step takes {1000 * step:.0f} ms, "
            f"{step / plain:.1f} times one through labels in memory, then {1000 * after:.0f} ms"
        )
    viewer.close()


if __name__ == "__main__":
    starting()
    with tempfile.TemporaryDirectory() as temporary:
        large(Path(temporary))
