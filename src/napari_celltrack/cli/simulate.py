"""``celltrack simulate``, whose options are the simulator's settings."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from napari_celltrack.cli.terminal import Overwrite, progress_bar
from napari_celltrack.settings.simulation import SimulationSettings


def simulate(
    out: Annotated[
        Path, typer.Argument(help="The folder for sample.tif, labels.tif and truth.csv.")
    ],
    overwrite: Overwrite = False,
    **given: Any,
) -> None:
    """Make a movie whose cells, tracks and families are known exactly."""
    from napari_celltrack.io.settings_file import validated
    from napari_celltrack.pipeline.simulated import write_simulation

    given["shape"] = given["shape"].replace("x", ",").split(",")
    with progress_bar() as progress:
        write_simulation(validated(SimulationSettings, given), out, overwrite, progress)
    print(f"Wrote {out}")


def _options() -> list[inspect.Parameter]:
    options = []
    for name, field in SimulationSettings.model_fields.items():
        default = ",".join(map(str, field.default)) if name == "shape" else field.default
        unit = field.json_schema_extra["unit"]  # type: ignore[index]
        option = typer.Option(help=f"{field.description}{f' ({unit})' if unit else ''}")
        kind, annotation = inspect.Parameter.KEYWORD_ONLY, Annotated[type(default), option]
        options.append(inspect.Parameter(name, kind, default=default, annotation=annotation))
    return options


*_own, _ = inspect.signature(simulate).parameters.values()
simulate.__signature__ = inspect.Signature([*_own, *_options()])  # type: ignore[attr-defined]
simulate.__annotations__ = {p.name: p.annotation for p in [*_own, *_options()]}
