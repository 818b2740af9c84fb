"""Cells that move, divide and die, and pictures of them, with their exact truth."""
