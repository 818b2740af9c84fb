"""Settings of the tracker that weighs many hypotheses."""

from typing import Literal

from napari_celltrack.settings.gated import step_setting
from napari_celltrack.settings.section import Section, setting


class GlmbSettings(Section):
    """Follow dividing cells among false and missed detections (Nguyen et al. 2021)."""

    variant: Literal["update", "prediction", "exact"] = setting(
        "update",
        "Sisters",
        "When two sisters are treated as unrelated: from their birth (prediction), once they "
        "have been looked for (update), or never (exact, for a few cells only).",
        names={
            "update": "related until looked for",
            "prediction": "unrelated from birth",
            "exact": "always related (exact)",
        },
    )
    clutter: float | None = setting(
        None,
        "False detections",
        "How many detections in a frame are not cells.",
        unit="per frame",
        advanced=False,
        ge=0,
    )
    detection: float | None = setting(
        None,
        "Chance of detection",
        "The probability that a cell is found in a frame.",
        advanced=False,
        gt=0,
        le=1,
    )
    hypotheses: int = setting(
        100,
        "Hypotheses",
        "How many explanations are kept for each group of neighbours. More take longer.",
        ge=1,
        le=30000,
    )
    step: float | None = step_setting()
