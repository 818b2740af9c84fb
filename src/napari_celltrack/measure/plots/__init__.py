"""Figures for a paper, drawn with matplotlib. They touch none of its global settings."""
