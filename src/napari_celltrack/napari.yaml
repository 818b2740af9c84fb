name: napari-celltrack
display_name: Celltrack
