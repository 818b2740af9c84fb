"""Follow cells from one frame to the next."""
