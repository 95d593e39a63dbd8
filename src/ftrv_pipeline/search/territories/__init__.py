"""The search over territories, for fleets whose joint Markov chain is too large to descend on.

A *territory* is a few agents with the targets that they answer for, and a *division* is a list of territories
that holds every agent once. Read `stages.py` first: it has the one loop that improves a division, and the
stages that run it. `changes.py` has the moves of that loop, and `divider.py` makes and rates territories.
"""
