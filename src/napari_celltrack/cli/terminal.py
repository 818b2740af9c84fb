"""What the commands share: results go to stdout, progress and notices to stderr."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from napari_celltrack.model.messages import Progress

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Axes = Annotated[
    str | None,
    typer.Option(help="The order of the movie's axes, such as TZCYX, if it is guessed wrongly."),
]


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar with the time left on a terminal, and a line for each new task elsewhere."""
    from rich import progress as rich
    from rich.console import Console

    console = Console(stderr=True)
    columns = [
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeRemainingColumn(),
    ]
    bar = rich.Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    tasks: dict[str, rich.TaskID] = {}

    def report(task: str, done: int, total: int) -> None:
        if task not in tasks:
            tasks[task] = bar.add_task(task, completed=done)
            if not console.is_terminal:
                print(f"{task}…", file=sys.stderr)
        for name, shown in tasks.items():
            bar.update(shown, visible=name == task)
        bar.update(tasks[task], completed=done, total=total or None)

    with bar:
        yield report


def print_figures(figures: Mapping[str, Any], *, as_json: bool) -> None:
    if as_json:
        print(json.dumps(figures))
        return
    width = max(map(len, figures), default=0)
    for name, value in figures.items():
        print(f"{name:<{width}}  {'unknown' if value is None else value}")
