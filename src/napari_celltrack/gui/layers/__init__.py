"""The napari layers that show a project. They are views: the lineage alone holds the data."""
