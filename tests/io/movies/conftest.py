import numpy as np
import pytest


@pytest.fixture
def noise():
    """Makes seeded random pixels of a shape."""
    rng = np.random.default_rng(0)
    return lambda *shape: rng.integers(0, 256, shape).astype(np.uint8)


@pytest.fixture
def pixels():
    """Reads a movie's tracked channel, last frame first, since no order may matter."""
    return lambda movie: np.stack([movie.frame(t) for t in range(movie.n_frames)[::-1]])[::-1]
