"""Settings of the stage that finds the cells."""

from pathlib import Path
from typing import Literal

from napari_celltrack.settings.section import Section, setting

Kind = Literal["auto", "phase", "bright", "ring"]

RADIUS_LIMITS = (1, 500)  # px


class DetectSettings(Section):
    """Find the cells in each frame."""

    cells: Kind = setting(
        "auto",
        "Kind of cells",
        "How the cells look: dark with a halo (phase), lighter than their background (bright), "
        "or small and round with a bright rim (ring).",
        advanced=False,
        names={"phase": "phase contrast", "bright": "bright", "ring": "small, with a rim"},
    )
    radius: float | None = setting(
        None,
        "Cell radius",
        "The radius of a disc with the area of a typical cell (in 3D, of a ball with its volume).",
        unit="px",
        advanced=False,
        ge=RADIUS_LIMITS[0],
        le=RADIUS_LIMITS[1],
    )
    phase_method: Literal["network", "histograms"] = setting(
        "network",
        "Phase-contrast method",
        "The built-in network, or the intensity histograms of Li et al. 2008.",
        names={"network": "built-in network", "histograms": "histograms (Li 2008)"},
    )
    light_field: Path | None = setting(
        None,
        "Light field",
        "An image of the empty field of view, to even out the light. Without it, "
        "the light is estimated from the movie.",
    )
    margin: float = setting(
        0.0,
        "Margin",
        "Cells whose centre is nearer than this to the edge of the frame are left out.",
        unit="px",
        ge=0,
        le=10_000,
    )
    keep_cut: bool = setting(
        False,
        "Keep cells that are never whole",
        "A cell that the frame's edge cuts for 20 frames or more, and that is never seen whole, "
        "has no true size or position. It is left out unless this is on.",
    )
    smallest: float = setting(
        0.1, "Smallest cell", "Anything smaller is not a cell.", unit="× typical area", ge=0, le=1
    )
    largest: float = setting(
        12.0, "Largest cell", "Anything larger is not a cell.", unit="× typical area", ge=1, le=1000
    )
