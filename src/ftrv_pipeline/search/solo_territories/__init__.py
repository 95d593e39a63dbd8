"""The search that divides the targets into territories, in each of which an agent patrols on its own.

It is made for targets of unequal weight and for intruders, where the division of the map matters most. Read
`stages.py` first. `demands.py` estimates how often each target must be visited, `partitioner.py` divides the
targets by that estimate, and `territory.py` holds the descents in one territory.
"""
