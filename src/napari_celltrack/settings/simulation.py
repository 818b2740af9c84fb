"""Settings of a simulated movie."""

from typing import Literal

from pydantic import field_validator

from napari_celltrack.settings.section import Section, setting

Look = Literal["phase", "fluorescence", "ring", "bright"]

SHORTEST_SIDE = 4


class SimulationSettings(Section):
    """Make a movie whose cells, tracks and families are known. The defaults give the sample."""

    look: Look = setting(
        "phase",
        "Look",
        "Dark cells with a halo (phase), glowing nuclei (fluorescence), small round cells with "
        "a bright rim (ring), or light cells on grey (bright).",
        advanced=False,
    )
    frames: int = setting(32, "Frames", "The length of the movie.", advanced=False, ge=1)
    shape: tuple[int, ...] = setting(
        (256, 368), "Frame size", "Height and width; for 3D, slices, height and width.", unit="px"
    )
    voxel_depth: float = setting(
        1.0, "Voxel depth", "The distance between slices.", unit="pixel widths", ge=0.1, le=100
    )
    cells: int = setting(
        20, "Cells", "About how many cells the first frame has.", advanced=False, ge=0, le=1_000_000
    )
    radius: float = setting(
        12.0,
        "Cell radius",
        "The radius of a disc with the area of a typical cell.",
        unit="px",
        ge=2,
        le=200,
    )
    speed: float = setting(
        2.5, "Speed", "How far a typical cell crawls.", unit="px per frame", ge=0, le=200
    )
    cycle_time: float = setting(
        90.0,
        "Cycle time",
        "The time from a cell's birth to her division. With 0, no cell divides.",
        unit="frames",
        ge=0,
    )
    death_rate: float = setting(
        0.002, "Death rate", "The chance that a cell starts to die.", unit="per frame", ge=0, le=1
    )
    debris: float = setting(
        1.0,
        "Debris",
        "The amount of specks, grit, dust and scratches.",
        unit="× usual",
        ge=0,
        le=20,
    )
    noise: float = setting(1.0, "Noise", "The camera's noise.", unit="× usual", ge=0, le=50)
    seed: int = setting(0, "Seed", "The same seed gives the same movie.", ge=0)

    @field_validator("shape")
    @classmethod
    def _is_a_frame(cls, shape: tuple[int, ...]) -> tuple[int, ...]:
        if len(shape) not in (2, 3) or min(shape) < SHORTEST_SIDE:
            raise ValueError(f"give two or three sides, each of {SHORTEST_SIDE} pixels or more")
        return shape
