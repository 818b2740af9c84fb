"""Decide the lineage from all the evidence, and say how sure each link is."""
