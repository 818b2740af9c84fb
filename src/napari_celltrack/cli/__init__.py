"""The celltrack command."""
