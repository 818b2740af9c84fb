"""Celltrack."""
