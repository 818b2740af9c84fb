"""Movies of cells whose truth is known exactly."""
