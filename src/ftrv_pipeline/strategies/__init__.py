"""This package defines strategies: teams, their rules, and the Markov chains that they induce.

Read `strategy.py` first. `team_chain.py` builds the chain of a team, `walks.py` makes teams from closed
walks, and `conflicts.py` proves that agents never collide.
"""
