"""The summary of a plate, on disk."""

from collections.abc import Sequence
from pathlib import Path

from napari_celltrack.io.measurements.figures import write_figure
from napari_celltrack.io.tables.write import write_csv
from napari_celltrack.measure.plate import Outcome, plate_figure, plate_table

SUMMARY = "summary.csv"


def write_summary(outcomes: Sequence[Outcome], folder: Path) -> list[Path]:
    """Write the table and the plot. They follow from the projects, so earlier ones are replaced."""
    table = folder / SUMMARY
    write_csv(plate_table(outcomes), table, overwrite=True)
    write_figure(plate_figure(outcomes), table.with_suffix(".png"), overwrite=True)
    return [table, table.with_suffix(".png")]
