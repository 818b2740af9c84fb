"""Family trees in the Newick format, which phylogenetics tools read."""

from collections import defaultdict

from napari_celltrack.measure.forest import Forest


def newick(forest: Forest) -> str:
    """A line for each family. Nodes are named by track id, and lengths are in `Units.time`."""
    branches = forest.branches.sort_values(["generation", "y"], ascending=[False, True])
    lengths = (branches["right"] - branches["left"]) * forest.units.per_clock
    daughters = defaultdict[int, list[str]](list)
    trees = {}
    for track, mother, length in zip(branches.index, branches["parent_id"], lengths, strict=True):
        below = f"({','.join(daughters.pop(track))})" if track in daughters else ""
        trees[track] = f"{below}{track}:{length:.10g}"
        if mother:
            daughters[mother].append(trees.pop(track))
    return "".join(f"{trees[founder]};\n" for founder in forest.families.index)
