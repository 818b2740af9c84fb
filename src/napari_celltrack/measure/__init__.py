"""Figures drawn from a lineage."""
