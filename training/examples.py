"""Whole images to learn from, outlined stills and simulations, with the maps to be learnt."""

from dataclasses import dataclass
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from scipy import ndimage
from skimage import measure, morphology, segmentation, transform

from napari_celltrack.detect.network_input import RADIUS, prepare, resize
from napari_celltrack.model.arrays import Array
from napari_celltrack.settings.simulation import SimulationSettings
from napari_celltrack.simulate.culture import Culture
from napari_celltrack.simulate.microscope import Microscope
from napari_celltrack.simulate.shapes import cover
from napari_celltrack.simulate.style import CellLine, Optics

HELD_OUT_EVERY = 5  # stills 5, 10 ... 40, four of each size, are never trained on
PEAK_WIDTH = 0.6  # of the centre map, in the cell's own radii
GLARE = 225  # grey level of a still at which something may be a rounded cell
LARGEST_STRAY = 900  # px: more glare than this in one piece is the wall of the dish
SCENE_SIDE = 320
SLIVER = 0.3  # of a cell at the border: with less in view, it may be found or not


@dataclass(frozen=True)
class Example:
    """An image as the network sees it, and what it should say.

    Attributes
    ----------
    known
        False where nobody knows whether there is a cell.
    centres, rounded
        By label. `rounded` is NaN where it is not known.
    """

    image: Array
    labels: Array
    centre_map: Array
    known: Array
    centres: Array
    rounded: Array


def stills(folder: Path) -> list[Example]:
    """The stills that are not held out."""
    paths = sorted(folder.glob("*-image.png"))
    return [still(path) for number, path in enumerate(paths, 1) if number % HELD_OUT_EVERY]


def still(path: Path) -> Example:
    raw, masks = iio.imread(path), iio.imread(path.with_name(path.name.replace("image", "masks")))
    masks = segmentation.relabel_sequential(masks.astype(np.int32))[0]
    image = prepare(raw, np.sqrt(np.median(np.bincount(masks.ravel())[1:]) / np.pi))
    labels = transform.resize(masks, image.shape, order=0, anti_aliasing=False)
    glare = resize(raw, image.shape) > GLARE
    # Some rounded cells have no outline. They must not be learnt as background.
    stray = ndimage.binary_dilation(
        glare & ~ndimage.binary_dilation(labels > 0, iterations=4), iterations=5
    )
    unknown = morphology.remove_small_objects(stray, max_size=LARGEST_STRAY) ^ stray
    known = (labels > 0) | ~unknown
    return example(image, labels, known, looks_rounded(labels, glare))


def looks_rounded(labels: Array, glare: Array) -> Array:
    """By a rule, since the stills do not say: compact, small, and with glare on it."""
    rounded = np.zeros(labels.max() + 1, np.float32)
    for cell in measure.regionprops(labels, ndimage.binary_dilation(glare)):
        compact = cell.eccentricity < 0.8 and cell.solidity > 0.85
        if compact and cell.intensity_mean > 0.2:
            clear = cell.intensity_mean > 0.5 and cell.area < 0.7 * np.pi * RADIUS**2
            rounded[cell.label] = 1 if clear else np.nan
    return rounded


def simulated(rng: np.random.Generator) -> Example:
    """One frame of a random cell line under a random microscope."""
    covered_share = 0 if rng.random() < 0.04 else rng.uniform(0.15, 0.85) ** 2
    settings = SimulationSettings(
        shape=(SCENE_SIDE, SCENE_SIDE),
        cells=round(covered_share * SCENE_SIDE**2 / (np.pi * RADIUS**2)),
        radius=RADIUS,
        cycle_time=rng.uniform(25, 110),
        death_rate=0.004,
        debris=rng.uniform(0.3, 2.0) ** 2,
        noise=rng.uniform(0.2, 1.5),
    )
    culture = Culture(settings, random_cell_line(rng), rng)
    for _ in range(8):
        culture.step()
    covered = cover(culture)
    image = prepare(Microscope(culture, random_optics(rng), rng).picture(covered), RADIUS)
    labels = covered.image(covered.cell + 1, np.int32)
    area = np.bincount(covered.cell, minlength=len(culture.cells))
    sliver = np.r_[False, area < SLIVER * np.pi * culture.radii**2]
    return example(image, labels, ~sliver[labels], np.r_[0, culture.roundness**2])


def random_cell_line(rng: np.random.Generator) -> CellLine:
    spindles, stars, fans = rng.dirichlet([1.2, 1.0, 0.9])
    return CellLine(
        spindles=spindles,
        stars=stars,
        fans=fans,
        elongation=rng.uniform(1.2, 2.6),
        reach=rng.uniform(1.5, 4.2),
        bend=rng.uniform(0.08, 0.25),
        roughness=rng.uniform(0.01, 0.06),
        size_spread=rng.uniform(0.1, 0.3),
        rounded_size=rng.uniform(0.35, 0.85),
        personal_space=rng.uniform(0.7, 1.05),
        clumping=rng.uniform(0, 0.8),
    )


def random_optics(rng: np.random.Generator) -> Optics:
    return Optics(
        contrast=rng.uniform(0.6, 1.6),
        halo_width=np.exp(rng.uniform(np.log(0.1), np.log(0.45))),
        shade_off=rng.uniform(0.75, 1.0),
        halo=rng.uniform(0.8, 2.4),
        lamella=rng.uniform(0.15, 0.6) ** 2,
        body=rng.uniform(0.6, 1.3),
        mound=rng.uniform(0.45, 1.4),
        nucleus=rng.uniform(-0.45, 0.2),
        nucleoli=rng.uniform(0.1, 0.8),
        granules=rng.uniform(0.02, 0.2),
        vacuoles=rng.uniform(0, 1),
        ruffles=rng.uniform(0, 1.1) ** 2,
        reversal=rng.uniform(0.8, 2.8),
        seam=rng.uniform(0.3, 1.0),
        glow=np.exp(rng.uniform(np.log(0.3), np.log(1.5))),
        aura=rng.uniform(0.3, 1.6),
        aura_width=rng.uniform(0.15, 0.35),
        blur=rng.uniform(0.04, 0.09),
        uneven_light=rng.uniform(0, 0.2),
    )


def example(image: Array, labels: Array, known: Array, rounded: Array) -> Example:
    """Add the centre map: each cell's distance transform, faded with the distance from its
    centre so that a long or branched cell has one peak, of height 1.
    """
    centre_map, centres = np.zeros(labels.shape, np.float32), np.zeros((len(rounded), 2))
    for cell in measure.regionprops(labels):
        depth = ndimage.distance_transform_edt(np.pad(cell.image, 1))[1:-1, 1:-1][cell.image]
        centres[cell.label] = np.average(cell.coords, axis=0, weights=depth**2)
        squared = ((cell.coords - centres[cell.label]) ** 2).sum(axis=1)
        peak = depth * np.exp(-squared / (2 * PEAK_WIDTH**2 * cell.area / np.pi))
        centre_map[tuple(cell.coords.T)] = peak / peak.max()
    return Example(image, labels.astype(np.int16), centre_map, known, centres, rounded)
