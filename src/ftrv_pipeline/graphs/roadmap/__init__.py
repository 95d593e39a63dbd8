"""Building a *roadmap*, a small graph of straight lanes, from the free cells of a floor plan.

Read `build.py` first: it lists the steps. `skeleton.py` finds the medial axis of the floor, and `lookouts.py`
places targets that see all of it. `first_lanes.py` joins them into a *mesh*, the roadmap while it is being
edited. `edits.py` and `directness.py` then make the mesh smaller and its ways shorter. A *spot* is a position
on the floor, measured in cells.
"""
