"""Settings of the tracker that takes the most probable association."""

from napari_celltrack.settings.gated import step_setting
from napari_celltrack.settings.section import Section, setting


class MapSettings(Section):
    """Follow small round cells that wander and divide (Kachouie et al. 2006)."""

    least_age: int | None = setting(
        None,
        "Least age at division",
        "A daughter does not divide sooner than this after her birth.",
        unit="frames",
        advanced=False,
        ge=0,
    )
    least_separation: float | None = setting(
        None,
        "Least separation",
        "Two detections whose centres are closer than this are not both cells.",
        unit="px",
        ge=0,
    )
    new_cells: float = setting(
        0.01,
        "New cells",
        "The chance that a cell is none of the last frame's, nor a daughter of one. "
        "The lower it is, the farther a cell is believed to have moved.",
        gt=0,
        lt=1,
    )
    step: float | None = step_setting()
