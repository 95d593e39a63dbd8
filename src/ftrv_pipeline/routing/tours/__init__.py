"""The first stage of the route search, which splits the targets into tours and the agents among the tours.

This is a min-max vehicle routing problem. Read `splits.py` first. It chooses the number of tours, and
`annealing.py` improves each choice.
"""
