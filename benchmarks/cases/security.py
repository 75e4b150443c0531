"""Invents contingencies for a network that lists none."""

import polars as pl
from scipy.cluster.hierarchy import DisjointSet

EMERGENCY_RATIO = 1.25  # PGLib has one rating; this is RTS-GMLC's usual ratio


def contingencies(branches: pl.DataFrame, count: int) -> pl.DataFrame:
    """Evenly spaced among the branches that close a loop, so that no loss islands a bus."""
    joined = DisjointSet([*branches["from_bus"], *branches["to_bus"]])
    ends = branches.select("branch", "from_bus", "to_bus").iter_rows()
    in_loops = [branch for branch, from_bus, to_bus in ends if not joined.merge(from_bus, to_bus)]
    if len(in_loops) < count:
        raise ValueError(f"the network has only {len(in_loops)} loops")
    lost = [in_loops[number * len(in_loops) // count] for number in range(count)]
    return pl.DataFrame({"contingency": [f"LOSS_OF_{branch}" for branch in lost], "branch": lost})
