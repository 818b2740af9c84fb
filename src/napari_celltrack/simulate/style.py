"""What sets one cell line, and one microscope, apart from another.

The defaults give the sample. Training draws them at random, to meet many of both.
"""

from dataclasses import dataclass

from napari_celltrack.settings.simulation import Look


@dataclass(frozen=True)
class CellLine:
    """How the cells are shaped and how they settle. Lengths are in cell radii."""

    spindles: float = 0.5
    stars: float = 0.35
    fans: float = 0.15
    """The shares of the three forms. Without any, the cells are plain ellipses."""
    elongation: float = 1.9
    """Typical length of the body over its width."""
    reach: float = 2.7
    """Typical length of a process, from the cell's centre."""
    bend: float = 0.17
    roughness: float = 0.02
    size_spread: float = 0.13
    """Standard deviation of the logarithm of the radius."""
    rounded_size: float = 0.66
    """Radius of a cell that has rounded up."""
    personal_space: float = 1.0
    """Two cells push each other away when nearer than this many times the sum of their radii."""
    clumping: float = 0.3
    """Share of the cells that start beside another."""


@dataclass(frozen=True)
class Optics:
    """How phase contrast shows the cells. Lengths are in cell radii, the rest is relative."""

    contrast: float = 1.7
    halo_width: float = 0.15
    shade_off: float = 0.97
    """How far the middle of a flat cell fades to the background's grey."""
    halo: float = 2.4
    """Gain of what is lighter than the background."""
    lamella: float = 0.15
    """Thickness of the cell's flat margin."""
    body: float = 1.0
    mound: float = 1.1
    """How far from the nucleus the cell stays thick."""
    nucleus: float = -0.3
    """What the nucleus adds to the thickness: it may be lighter or darker than the body."""
    nucleoli: float = 0.6
    granules: float = 0.11
    vacuoles: float = 0.5
    ruffles: float = 0.6
    reversal: float = 1.5
    """The thickness beyond which the body turns bright."""
    seam: float = 0.8
    """How clearly the border between touching cells shows, from 0 to 1."""
    glow: float = 1.1
    """Brightness of a rounded cell."""
    aura: float = 0.45
    aura_width: float = 0.2
    """How much of that light spills round it, and how far."""
    blur: float = 0.04
    uneven_light: float = 0.07


def usual_cell_line(look: Look) -> CellLine:
    """The cells that are usually filmed with this look."""
    plain = {"spindles": 0.0, "stars": 0.0, "fans": 0.0}
    return {
        "phase": CellLine(),
        "bright": CellLine(spindles=0.8, stars=0.2, fans=0.0, rounded_size=0.8, roughness=0.02),
        "fluorescence": CellLine(
            **plain, elongation=1.35, bend=0.06, roughness=0.01, personal_space=1.1
        ),
        "ring": CellLine(
            **plain,
            elongation=1.02,
            bend=0.01,
            roughness=0.0,
            size_spread=0.05,
            rounded_size=1.0,
            personal_space=1.1,
        ),
    }[look]
