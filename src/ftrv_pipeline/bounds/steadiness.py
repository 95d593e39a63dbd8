"""Finds cuts for terms that add kappa standard deviations to the mean wait, which makes long gaps costly.

A *cut* is an inequality on the long-run rates at which agents take the edges (see `cuts.py`). Here it follows
from the *demand* that the wait T for a target has mean + kappa * sd <= R, where R is the `reach`.

That implies E[T - R] + penalty * E[max(0, T - R)] <= 0. Summed over the gaps between visits, it says that
visits must be more frequent than one in R + 1 ticks, by `penalty` times the gaps' excess over R + 1. A gap in
which all agents leave a set S includes the way out, the time outside and the way back in, which bounds the
excess from below. docs/bounds.md has the proof.
"""

import numpy as np

from ftrv_pipeline.bounds.cuts import Cuts, Separation, cuts_of
from ftrv_pipeline.bounds.demands import Demands

MAX_KAPPA = 100.0
"""A larger kappa is lowered to this, which loses almost nothing and keeps the programme well scaled."""


def steadiness_cuts(separation: Separation, demands: Demands) -> Cuts | None:
    """Return for each demand with a positive kappa the inequality that the rates break by most."""
    edges, kappas = separation.edges, np.minimum(demands.kappas[separation.chosen, None], MAX_KAPPA)
    if not kappas.any():
        return None
    # One over 1 + penalty, where the penalty is 2 kappa (kappa + sqrt(1 + kappa**2)).
    visit_weight = (1 / (kappas + np.hypot(1, kappas))) ** 2
    excess_weight = np.maximum(1 - visit_weight, 1e-300)
    arrives = edges.heads == separation.targets[:, None]
    stays = (edges.tails == edges.heads) & (edges.ticks == 1)
    visits = (arrives * np.where(stays, 1, 1 + separation.reach)) @ separation.rates

    twice_in, twice_out = (
        2 * separation.depth[:, edges.heads],
        2 * edges.distances_from(separation.targets)[:, edges.tails],
    )
    entry, exit_ = ((1 + np.maximum(0, separation.reach - depth)) / 2 for depth in (twice_in, twice_out))
    spent = np.minimum(edges.ticks, entry)
    owed = (
        separation.share[:, 0]
        * (kappas[:, 0] > 0)
        * np.maximum(0, 1 - visit_weight[:, 0] * visits)
        / excess_weight[:, 0]
    )
    found, sets = separation.cheapest_sets(spent, entry - spent, exit_, owed)

    # The inequality has terms for the visits, for the edges within the set, and for its entries and exits.
    demand, (cut, edge) = separation.chosen[found], np.nonzero(arrives[found])
    weight = visit_weight[found[cut], 0]
    cuts = cuts_of(edges, demand, cut, edge, depth=0, inner=weight, entry=weight * ~stays[edge])
    tail_in, head_in = sets[:, edges.tails], sets[:, edges.heads]
    cut, edge = np.nonzero(tail_in & head_in)
    cuts = cuts.plus(
        cuts_of(edges, demand, cut, edge, depth=0, inner=excess_weight[found[cut], 0], entry=0, whole=True)
    )
    for crosses, depth in ((head_in & ~tail_in, twice_in), (tail_in & ~head_in, twice_out)):
        cut, edge = np.nonzero(crosses)
        half = excess_weight[found[cut], 0] / 2
        cuts = cuts.plus(
            cuts_of(edges, demand, cut, edge, depth=depth[found[cut], edge], inner=half, entry=half)
        )
    return cuts
