import numpy as np
import pytest

from napari_celltrack.model.cells import Cells
from napari_celltrack.model.columns import Fate
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.model.movie import Calibration
from napari_celltrack.model.outline import Outline
from napari_celltrack.model.scene import Scene

BOX = 5  # each cell of a frame has a box of its own


def _random_lineage(seed, ndim=2, outlines=True, start=0):
    """Gaps, divisions, lone cells, a removed cell, and outlines with holes and loose pieces."""
    rng = np.random.default_rng(seed)
    shape = (3, 4 * BOX, 4 * BOX)[-ndim:]
    calibration = Calibration(0.65, 300.0, 4.0 if ndim == 3 else 1.0)
    lineage = Lineage(
        Scene(ndim, range(start, start + 6), shape if outlines else None, calibration)
    )
    with lineage.edit("Make up") as editor:
        ends = []
        for t in range(start, start + 5):
            waiting = [cell for cell in ends if rng.random() < 0.25]
            going = [cell for cell in ends if cell not in waiting]
            mothers = [cell for cell in going for _ in range(rng.choice([0, 1, 1, 1, 2]))][:14]
            mothers += [-1] * rng.integers(t == start, 3)
            cells = editor.add_cells(t, _random_cells(rng, len(mothers), ndim, outlines))
            confidence = np.where(np.less(mothers, 0), np.nan, rng.random(len(cells)))
            editor.link(mothers, cells, confidence)
            editor.set("interpolated", cells, rng.random(len(cells)) < 0.2)
            editor.set("state", cells, rng.integers(0, 3, len(cells)))
            editor.set("fate", cells, rng.choice([Fate.LOST, Fate.DIED, Fate.LEFT], len(cells)))
            ends = waiting + cells.tolist()
    if len(lineage.cells()) > 3:
        with lineage.edit("Remove") as editor:
            editor.remove_cells(rng.choice(lineage.cells()))
    return lineage


def _random_cells(rng, n, ndim, outlined):
    outlines = []
    for place in rng.permutation(16)[:n]:
        mask = rng.random((2, BOX, BOX)[-ndim:]) < 0.7
        corner = (0, place // 4 * BOX, place % 4 * BOX)[-ndim:]
        outlines.append(Outline.of_pixels(np.argwhere(mask) + corner, (99,) * ndim))
    positions = np.reshape([outline.pixels.mean(axis=0) for outline in outlines], (n, ndim))
    features = {"p_mitotic": rng.random(n), '=a/b <&> "µ"': rng.choice([1.5, np.nan, np.inf], n)}
    return Cells(positions, outlines if outlined else None, features)


@pytest.fixture(scope="session")
def random_lineage():
    return _random_lineage


@pytest.fixture
def saved(tmp_path):
    """Writes text to a file, and gives its path."""

    def save(text, name="table.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save
