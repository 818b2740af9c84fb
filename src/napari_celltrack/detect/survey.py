"""A first look at a movie: what kind of cells it shows, and how large they are."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from napari_celltrack.detect.bright import BrightDetector
from napari_celltrack.detect.filters import despeckled, greatest, smoothed
from napari_celltrack.detect.frames import busiest, pixel_noise
from napari_celltrack.detect.geometry import radius_of
from napari_celltrack.detect.grid import Grid
from napari_celltrack.detect.rims import around, find_circles
from napari_celltrack.detect.ring import clear_cells, draw_discs, ring_picture
from napari_celltrack.detect.size import surest_radius
from napari_celltrack.model.arrays import Array
from napari_celltrack.settings.detect import Kind

FLAT = np.ones(2)
RING_RADII = 2 ** np.arange(1, 5.1, 0.25)  # 2 to 32 px
ROUND = 0.6  # share of a ring cell's variance that the distance from its centre explains
MOSTLY_RINGS = 0.5  # share of all that stands out
FEWEST_RINGS = 5  # fewer may be bubbles, or dust out of focus
# Ranks of the background below which the cells are surely bright, and above which surely not.
SURELY_BRIGHT, SURELY_PHASE = 0.06, 0.17
CONVINCED = 0.55  # the network's sureness, at which it decides a doubtful case for phase contrast


def kind_of_cells(samples: list[Array]) -> Kind:
    """Which detector suits these 2D frames, none of which is blank."""
    richest = [_richest(samples)]
    if ring_radius(richest, FEWEST_RINGS)[1] > MOSTLY_RINGS:
        return "ring"
    rank = background_rank(samples)
    if SURELY_BRIGHT < rank < SURELY_PHASE:  # as when a crowd hides the background
        return "phase" if surest_radius(richest)[1] > CONVINCED else "bright"
    return "bright" if rank <= SURELY_BRIGHT else "phase"


def background_rank(samples: list[Array]) -> float:
    """Where the background lies between the darkest (0) and the lightest (1) thing near cells.

    The background is known by being smooth, which holds even where cells cover most of it.
    """
    radius = blob_radii(_richest(samples))[0]
    grid = Grid.of(radius / 4, FLAT)
    ranks, spans = [], []
    for image in samples:
        smooth = grid.blur(busiest(grid.shrink(image), 400), max(radius / 5, 1))
        side = min(round(8 * radius / grid.block[0]), *smooth.shape)
        relief = greatest(smooth, (5, 5)) + greatest(-smooth, (5, 5))
        light, rough = _tiles(smooth, side), _tiles(relief, side)
        flat = np.take_along_axis(light, rough.argsort(axis=1)[:, : 1 + side**2 // 7], axis=1)
        low, level = np.percentile(flat, [2, 40], axis=1)
        darker, lighter = low - light.min(axis=1), light.max(axis=1) - level
        spans.append((darker + lighter).astype(float) + 1e-30)
        ranks.append(darker / spans[-1])
    span, rank = np.concatenate(spans), np.concatenate(ranks)
    weights = np.minimum(span, np.quantile(span, 0.3, weights=span**2, method="inverted_cdf")) ** 2
    return float(np.quantile(rank, 0.5, weights=weights, method="inverted_cdf"))


def ring_radius(samples: list[Array], fewest: int = 1) -> tuple[float | None, float]:
    """The radius at which circles fit best, and the share of the detail that they explain."""
    best: tuple[float | None, float] = None, 0.0
    for octave in np.array_split(RING_RADII, 4):
        grid = Grid.of(octave[0] / 2, FLAT)
        radii, inside, detail = [], 0, 0
        for image in samples:
            block = grid.block[0]
            picture, least = ring_picture(busiest(grid.shrink(image), 200), octave[-1] / block)
            sizes = np.geomspace(octave[0] / 1.2, octave[-1] * 1.4, 6) / block
            rings = clear_cells(find_circles(picture, sizes, least))
            rings = rings.take(_roundness(picture, rings.centres, rings.radii) > ROUND)
            if len(rings) < fewest:
                continue
            smooth = np.abs(smoothed(picture, 0.7 * FLAT))
            stands_out = smooth > max(np.median(rings.rim) / 3, 1.6 * pixel_noise(picture))
            near = draw_discs(rings.centres, 1.3 * rings.radii, picture.shape) > 0
            inside += int(np.count_nonzero(stands_out & near))
            detail += int(np.count_nonzero(stands_out))
            radii.append(rings.radii * block)
        if detail and inside / detail > best[1]:
            best = float(np.exp(np.log(np.concatenate(radii)).mean())), inside / detail
    return best


def bright_radius(samples: list[Array], spacing: Array) -> float | None:
    """The radius at which the cells found have the size that was looked for."""
    settled = [_settle(r, samples, spacing) for r in blob_radii(_richest(samples))[:2]]
    radius, light = max(settled, key=lambda found: found[1])
    return radius if light else None


def blob_radii(image: Array) -> list[float]:
    """Radii at which a 2D frame has more bright blobs than at those nearby, the most first."""
    small = despeckled(image).astype(np.float32)  # hot pixels are no blobs
    noise, energy, half = pixel_noise(image.astype(np.float32)), [0.0], Grid.of(2, FLAT)
    while len(energy) == 1 or min(small.shape) >= 12:
        blurred = [smoothed(small, sigma * FLAT) for sigma in (1, 2**0.5, 2)]
        for narrow, wide in pairwise(blurred):
            energy.append(np.mean((narrow - wide - 0.2 * noise).clip(min=0) ** 2, dtype=float))
        small, noise = half.shrink(small), noise / 2
    before, at, after = sliding_window_view(energy, 3).T
    peaks = np.flatnonzero((at > before) & (at > after) & (at >= 0.2 * max(energy))).tolist()
    peaks = peaks or [max(int(np.argmax(energy)) - 1, 0)]
    return [1.8 * 2 ** (k / 2) for k in sorted(peaks, key=lambda k: -energy[k + 1])]


def _settle(radius: float, samples: list[Array], spacing: Array) -> tuple[float, float]:
    """Search from `radius`. Also gives the share of the frames that sure cells cover."""
    covered = 0.0
    for _ in range(5):
        detector = BrightDetector(radius, spacing)
        crops = [busiest(image, int(radius * (80 if image.ndim == 2 else 24))) for image in samples]
        found = [detector.detect(crop) for crop in crops]
        areas = np.concatenate([c.features["area"][c.features["p_cell"] > 0.5] for c in found])
        if not len(areas):
            break
        typical = np.quantile(areas, 0.4, weights=areas**0.5, method="inverted_cdf")
        last, radius = radius, float(radius_of(typical * spacing.prod(), len(spacing)))
        covered = areas.sum() / sum(crop.size for crop in crops)
        if abs(np.log(radius / last)) < 0.08:
            break
    return radius, covered


def _richest(samples: list[Array]) -> Array:
    """Part of the frame or slice with the most contrast."""
    planes = [plane for image in samples for plane in image.reshape(-1, *image.shape[-2:])]
    return busiest(max(planes, key=lambda plane: plane[::2, ::2].std(dtype=float)), 1024)


def _roundness(picture: Array, centres: Array, radii: Array) -> Array:
    light = np.stack([around(picture, centres, radii * k) for k in (0.3, 0.6, 0.8, 1, 1.2)], axis=1)
    light = np.ma.masked_invalid(light)
    return np.ma.filled(1 - light.var(axis=2).mean(axis=1) / light.var(axis=(1, 2)), 0)


def _tiles(image: Array, side: int) -> Array:
    """Squares that overlap by half, each as a row."""
    step = max(side // 2, 1)
    return sliding_window_view(image, (side, side))[::step, ::step].reshape(-1, side * side)
