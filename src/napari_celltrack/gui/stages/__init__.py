"""The four stages. Each folds out in Track cells, and is a dock of its own too."""
