"""This package proves lower bounds on the value of any strategy. `docs/bounds.md` has the proofs.

Read `lower_bound.py` first. For a trial value, `ceilings.py` and `demands.py` say how soon each target must
be visited. If the agents cannot meet those demands, no strategy reaches the value. `circulation.py` shows
that by a linear programme, with the inequalities of `cuts.py`, `latency.py`, `second_agent.py` and
`steadiness.py`. `sightings.py` and `stand_ins.py` add arguments for MISS, and `mean_waits.py` bounds
averages.
"""
