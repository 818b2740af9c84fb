"""Find the cells in a frame."""
