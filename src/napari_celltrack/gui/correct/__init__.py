"""The "Correct tracks" dock, and the brush and undo keys that work without it."""
