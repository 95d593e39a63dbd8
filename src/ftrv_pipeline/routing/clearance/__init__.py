"""Fixed routes on which no two agents conflict, and the reasons why a problem has none.

Read `planner.py` first. It takes routes that ignore conflicts, and searches for waits and detours that remove
them. `spacings.py` chooses how long the laps are, and `annealing.py` does the rest for each choice.

This annealing is separate from that of `routing/walks` because the two pay for different things. There, an
agent never waits, a lap may have any length, and each step estimates all routes anew. Here, a step must find
its conflicts, so it is affordable only if the rest of the lap keeps its times and just a few places are
counted again. That needs laps of a fixed length, which would hinder the search for the walks themselves.
"""
