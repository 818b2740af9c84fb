"""How large a file may claim to be. Each limit is well above real use."""

from napari_celltrack.model.messages import CelltrackError

MOST_CELLS = 50_000_000  # rows of a table, spots, nodes
MOST_COLUMNS = 2_000
MOST_FRAMES = 10_000_000  # from the first frame of a file of tracks to its last
MOST_PIXELS = 2**33  # in one frame
MOST_TABLE_BYTES = 2**33  # of a table or an XML file
MOST_SETTINGS_BYTES = 2**20


def check_limit(count: float, most: int, what: str, name: str) -> None:
    """Refuse the file `name` if it has more than `most` of `what`."""
    if count > most:
        raise CelltrackError(
            f"{name} has {count:,.0f} {what}, and Celltrack reads at most {most:,}. "
            "Check that it is the right file, or split it."
        )
