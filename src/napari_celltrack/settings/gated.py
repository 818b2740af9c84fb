"""Settings of the tracker with acceptance gates."""

from typing import Any, Literal

from napari_celltrack.settings.section import Section, setting


def step_setting() -> Any:
    """Each tracker of points has this setting."""
    return setting(
        None,
        "Typical step",
        "How far a typical cell moves from one frame to the next.",
        unit="px",
        gt=0,
    )


class GatedSettings(Section):
    """Follow quick cells that do not divide, in 2D or 3D (Landau et al. 2010)."""

    gate: Literal["adaptive", "fixed"] = setting(
        "adaptive",
        "Gate",
        "How far from its prediction a cell may be found: farther where it has fewer neighbours "
        "to be mistaken for (adaptive), or equally far everywhere (fixed).",
        advanced=False,
    )
    miss_probability: float = setting(
        0.2,
        "Steps outside a fixed gate",
        "The share of true steps that a fixed gate gives up, to make fewer swaps.",
        gt=0,
        lt=1,
    )
    promotion: int = setting(
        3,
        "Trust a track after",
        "Tracks that were found this often choose their cells before younger ones do.",
        unit="frames",
        ge=1,
        le=100,
    )
    patience: int = setting(
        1,
        "Wait for a lost cell",
        "How long a cell may go unseen before its track ends.",
        unit="frames",
        ge=0,
        le=100,
    )
    step: float | None = step_setting()
