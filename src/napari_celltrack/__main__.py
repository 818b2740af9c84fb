"""``python -m napari_celltrack`` is the celltrack command."""

from napari_celltrack.cli import main

if __name__ == "__main__":
    main()
