"""Measurements on their way out: tables, figures, trees, the report and the video."""
