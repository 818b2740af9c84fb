"""The Lineage tree dock."""
