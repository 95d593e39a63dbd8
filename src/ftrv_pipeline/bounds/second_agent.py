"""Cuts for demands with faults, where the worst agents may be the faulty ones. `cuts.py` explains cuts.

While no more than f agents are in a set S, or on their way in, all of those may be faulty, and another must
soon enter. So an agent inside is worth only 1 / (f + 1) of a tick. docs/bounds.md has the proof.
"""

import numpy as np

from ftrv_pipeline.bounds.cuts import Cuts, Separation, cuts_of
from ftrv_pipeline.bounds.demands import Demands


def second_agent_cuts(separation: Separation, demands: Demands) -> Cuts | None:
    """Return for each demand with faults an inequality that the rates are likely to break."""
    if not demands.faults:
        return None
    edges = separation.edges
    # The rates are those of the working agents, and here all agents count.
    everyone = 1 + demands.faults / demands.working
    inner = everyone / (demands.faults + 1)
    found, sets = separation.cheapest_sets(inner * separation.share * edges.ticks, everyone * separation.rest)
    separation.add_entrances(sets)
    cut, edge, enters = separation.terms(sets)
    quickest = np.full(len(found), np.inf)
    ways_in = separation.depth[found[cut], edges.heads[edge]] + edges.ticks[edge]
    np.minimum.at(quickest, cut[enters], ways_in[enters])
    depth = quickest[cut] - edges.ticks[edge]
    return cuts_of(
        edges,
        separation.chosen[found],
        cut,
        edge,
        depth=depth,
        inner=inner,
        entry=everyone * enters,
        whole=True,
    )
