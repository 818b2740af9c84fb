"""What Python users call. The package's top level exports it."""
