"""Filters that predict where each cell will be."""
