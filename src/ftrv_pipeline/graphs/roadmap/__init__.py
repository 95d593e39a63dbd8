"""This package builds a roadmap, a small graph of straight lanes, from the free cells of a floor plan.

Read `build.py` first: it runs these steps.

- `skeleton.py` finds the medial axis of the floor, and `reach.py` chooses the connected part to patrol.
- `art_gallery.py` places targets that see that part, unless the user gave targets.
- `first_lanes.py` joins the targets by lanes along the medial axis, in the graph of `lane_graph.py`.
- `edits.py` removes vertices and lanes, and `detours.py` adds lanes where paths are too long.

Throughout, a *point* is a complex number x + yj, measured in cells from the grid's lower left corner.
"""
