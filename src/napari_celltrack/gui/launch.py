"""Start napari with the Track cells dock."""

from pathlib import Path

import napari

from napari_celltrack.gui.docking import show_dock
from napari_celltrack.gui.opening import read


def launch(path: Path | None) -> None:
    found = None if path is None else read(path)  # bad input ends here, before any window
    viewer = napari.Viewer(title="Celltrack", show=False)
    if found is not None:
        found.show(viewer)
    show_dock(viewer, "Track cells")
    viewer.show()
    viewer.reset_view()
    napari.run()
