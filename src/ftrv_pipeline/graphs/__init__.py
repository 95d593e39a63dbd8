"""This package describes the site that is patrolled: maps as they were read, and the graphs to plan on.

Read `graph.py` first: its `Graph` is what every other package works with. A map becomes a graph in these
steps:

1. A reader in `formats/maps` returns a `RawMap` (`raw_map.py`), whose lanes have lengths. For a floor plan,
   which has no lanes of its own, `roadmap/` builds them.
2. `discretise.py` applies the user's `MapOptions` (`options.py`). It closes lanes, keeps the strongly
   connected part with the targets, drops needless bends (`bends.py`) and rounds times to ticks (`ticks.py`).

`builtin.py` and `families.py` have the graphs that need no file, and `paths.py` finds shortest paths in a
finished graph.
"""
