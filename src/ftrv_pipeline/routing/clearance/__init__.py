"""Fixed routes on which no two agents conflict, and the reasons why a problem has none.

Read `planner.py` first. It takes routes that ignore conflicts, and searches for waits and detours that remove
them. `spacings.py` chooses how long the laps are, and `annealer.py` runs the annealing of `routing/walks` for
each choice. Where agents are so many that they hinder each other, `crowding.py` tries fewer.
"""
