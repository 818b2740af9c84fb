"""Movies, tables and project files on disk."""
