"""GEFF, the Graph Exchange File Format."""
