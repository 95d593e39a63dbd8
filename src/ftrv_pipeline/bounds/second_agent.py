"""Finds cuts that allow for faults, from the need for a further agent near each target.

A *cut* is an inequality on the long-run rates at which agents take the edges into and within a set S of
vertices. It follows from a *demand*, that a target in S is visited within `reach` ticks (see `cuts.py`).

While no more than f agents are in S or on their way in, all of those may be faulty, and another must soon
enter. So a tick that an agent spends inside counts only 1 / (f + 1) as much as in a plain cut. docs/bounds.md
has the proof.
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
    # Every entry is priced as the fastest way from outside the set to the target.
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
