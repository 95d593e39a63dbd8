"""The master control of `ftrv drive`, which drives VDA 5050 vehicles along a plan.

Read `master.py` first: states go in and orders come out, with no network and no clock of its own. It has one
`vehicle.py` for each robot, whose `base.py` chooses the nodes to release. `pacing.py` keeps the timetable,
and `reliefs.py` gives the paths of a plan with docks. `session.py` runs the master on a `broker.py`.
"""
