"""``celltrack view`` and ``celltrack demo``."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from napari_celltrack.cli.terminal import progress_bar
from napari_celltrack.model.messages import CelltrackError, notify


def view(
    file: Annotated[
        Path | None, typer.Argument(help="A movie, a project or a file of tracks.")
    ] = None,
) -> None:
    """Open napari with the Track cells dock."""
    if reason := _why_no_window():
        raise CelltrackError(reason)
    from napari_celltrack.gui.launch import launch

    launch(file)


def demo(
    out: Annotated[
        Path | None,
        typer.Option(help="The folder for the results. By default a new one, demo-result."),
    ] = None,
    window: Annotated[bool, typer.Option(help="Open napari at the end.")] = True,
) -> None:
    """Track the simulated sample and show it. Without a display, write a picture of it."""
    from napari_celltrack.pipeline.simulated import write_demo

    out = out or _new_folder("demo-result")
    with progress_bar() as progress:
        told, written = write_demo(out, progress)
    print(told, *(f"Wrote {path.absolute()}" for path in written), sep="\n")
    if window and (reason := _why_no_window()):
        notify(f"{reason} The picture shows the result.")
    elif window:
        view(written[0])


def _new_folder(name: str) -> Path:
    """An earlier demo may hold the user's corrections, so it is left alone."""
    folder, n = Path(name), 1
    while folder.exists():
        n += 1
        folder = Path(f"{name}-{n}")
    return folder


def _why_no_window() -> str | None:
    if sys.platform == "linux" and not any(map(os.environ.get, ["DISPLAY", "WAYLAND_DISPLAY"])):
        return "There is no display for napari. Run this on a desktop to see the window."
    if find_spec("napari") is None:
        return "napari is not installed. Install Celltrack with its gui extra: see the README."
    return None
