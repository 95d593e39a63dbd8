"""A shift: robots with batteries relieve each other, so that a plan goes on for ever.

Each agent of the plan is a *role*, whose path in time is known in advance for a seed. A robot holds a role
for a *stint*, and drives along a *way* between a dock and a role. In a *relief*, one robot leaves a role and
another takes it over.

Read `relay.py` first: it decides when each relief is due. `reliefs.py` and `opening.py` then choose the ways,
which `ways.py` finds round all that `bookings.py` holds. `shift.py` is the public face.
"""
