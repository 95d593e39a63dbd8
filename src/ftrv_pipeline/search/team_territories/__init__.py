"""The search that improves a given plan one territory at a time, with a team of up to three agents in each.

Read `improvement.py` first. `first_divisions.py` turns routes or a strategy into territories.

This search is separate from `solo_territories` because the two descend in different spaces. Here the agents
of a territory share their memory and start from a route, which suits targets of equal weight. There each
agent is alone and remembers its way in, which makes a descent cheap enough to rate hundreds of divisions.
Each search finds plans that the other cannot, so the best division of that one is handed on to this one.
"""
