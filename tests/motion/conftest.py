import numpy as np
import pytest


@pytest.fixture(scope="session")
def circling():
    """``(frames, cells, ndim)``: cells on circles, at 3 px and a third of a radian a frame."""

    def paths(ndim=2, n=30, frames=40):
        random = np.random.default_rng(0)
        angles = random.uniform(0, 7, n) + np.arange(frames)[:, None] / 3
        circle = 9 * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        plane = np.linalg.qr(random.normal(size=(ndim, 2)))[0].T
        return (
            random.uniform(0, 900, (n, ndim))
            + circle @ plane
            + random.normal(0, 0.1, (frames, n, ndim))
        )

    return paths
