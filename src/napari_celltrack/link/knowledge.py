"""What linking has learnt about a movie, as it is kept in the lineage and shown to the user."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from napari_celltrack.link.detections import Detections
from napari_celltrack.link.estimates import Estimates
from napari_celltrack.link.layout import Layout
from napari_celltrack.link.reading import Reading
from napari_celltrack.model.arrays import Array
from napari_celltrack.model.lineage import Lineage
from napari_celltrack.motion.drift import Drift
from napari_celltrack.settings.link import LinkSettings


@dataclass(frozen=True)
class Model:
    """Of one population of cells."""

    layout: Layout
    estimates: Estimates


_MODELS = TypeAdapter(dict[int, Model])


@dataclass(frozen=True)
class Knowledge:
    """A model for each population, and the drift that they share."""

    models: dict[int, Model]
    drift: Drift
    settings: LinkSettings
    proven: bool = True

    def each(self, population: Array, value: Callable[[Model], float]) -> Array:
        """A value of the model for each of these cells."""
        values = np.zeros(len(population))
        for number, model in self.models.items():
            values[population == number] = value(model)
        return values

    def to_records(self) -> dict[str, Any]:
        link = {
            "populations": _MODELS.dump_python(self.models, mode="json"),
            "settings": self.settings.model_dump(mode="json"),
            "proven": bool(self.proven),
        }
        return {"link": link, "drift": self.drift.to_record()}

    @classmethod
    def from_records(cls, records: Mapping[str, Any], ndim: int) -> "Knowledge | None":
        """None if the lineage was never linked or assessed."""
        if (link := records.get("link")) is None:
            return None
        return cls(
            _MODELS.validate_python(link["populations"]),
            Drift.from_records(records, ndim),
            LinkSettings(**link["settings"]),
            link["proven"],
        )


def steadied(reading: Reading, drift: Drift) -> tuple[Detections, Drift]:
    """Detections with the drift taken out, and that drift in pixel widths like them."""
    given, drift = reading.detections, replace(drift, offsets=drift.offsets * reading.scene.spacing)
    return replace(given, position=given.position - drift.at(given.frame)), drift


class Estimate(NamedTuple):
    """One line of what the user is shown."""

    label: str
    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.label}: {self.value:.3g} {self.unit}"


def describe_estimates(lineage: Lineage) -> list[Estimate]:
    """What the last linking found out about the movie. Empty if there was none."""
    scene = lineage.scene
    knowledge = Knowledge.from_records(lineage.records, scene.ndim)
    if knowledge is None:
        return []
    unit, lines = "px" if scene.frame_shape else "table units", []
    for number, model in knowledge.models.items():
        whose = f" (population {number + 1})" if len(knowledge.models) > 1 else ""
        if len(model.layout.frames) > 1:
            found = _describe(model, unit, knowledge.settings.longest_gap)
            lines += [line._replace(label=line.label + whose) for line in found]
    farthest = np.linalg.norm(knowledge.drift.offsets * scene.spacing, axis=1).max()
    return [*lines, Estimate("Stage drift", float(farthest), unit)]


def _describe(model: Model, unit: str, longest_gap: int) -> list[Estimate]:
    estimates, stride = model.estimates, model.layout.stride
    means, per_cell = estimates.rates.means, "per 100 cells and frame"
    unseen = means["miss"] * float(estimates.rates.gaps(longest_gap) @ np.arange(longest_gap + 1))
    # The rates are per detection, and for each of those a cell lives this many frames.
    frames = (1 + unseen) * stride
    lines = [
        Estimate("Typical step", estimates.steps.typical / stride, f"{unit} per frame"),
        Estimate("Missed cells", 100 * unseen / (1 + unseen), "%"),
        Estimate("False detections", 100 * means["false"], "%"),
        Estimate("Divisions", 100 * estimates.rates.divided / frames, per_cell),
        Estimate("Deaths and departures", 100 * means["end"] / frames, per_cell),
        Estimate("Entries", 100 * means["start"] / frames, per_cell),
    ]
    if estimates.rates.divided:
        lines.append(Estimate("Least age at division", estimates.least_age * stride, "frames"))
    return lines
