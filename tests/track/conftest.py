from types import SimpleNamespace

import numpy as np
import pytest

from napari_celltrack.model.cells import Cells


@pytest.fixture(scope="session")
def follow():
    """Run a tracker over frames of `Cells` or of positions, and apply its revisions."""

    def run(tracker, frames, ndim=2):
        previous, kept, steps = np.empty(0, int), np.empty(0, bool), []
        for frame in frames:
            if not isinstance(frame, Cells):
                frame = Cells(np.array(frame, float).reshape(-1, ndim))
            steps.append(step := tracker.step(frame, None))
            previous, kept = np.r_[previous, step.previous], np.r_[kept, np.ones(len(frame), bool)]
            if step.revision:
                previous[step.revision.cells] = step.revision.previous
                kept[step.revision.cells] = step.revision.kept
        fates = {number: fate for step in steps for number, fate in step.fates.items()}
        return SimpleNamespace(previous=previous.tolist(), kept=kept, fates=fates, steps=steps)

    return run


@pytest.fixture(scope="session")
def crowd():
    """``(frames, cells, ndim)``: cells that wander by 1.5 px, some 45 px apart."""

    def paths(ndim=2, n_frames=8, n=40):
        random = np.random.default_rng(0)
        side = int(np.ceil(n ** (1 / ndim)))
        grid = np.argwhere(np.ones((side,) * ndim))[:n] * 45.0 + random.uniform(20, 44, (n, ndim))
        return grid + random.uniform(-2.6, 2.6, (n_frames, n, ndim)).cumsum(axis=0)

    return paths
