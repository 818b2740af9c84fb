"""What every other part shares: the movie, the cells of a frame, and the lineage."""
