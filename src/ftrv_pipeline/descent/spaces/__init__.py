"""Spaces of strategies. A space is the joint Markov chain of some teams, with every move still open.

Read `space.py` first. `shapes.py` chooses the teams and their memory, `team_space.py` builds the chain of one
team, and `support.py` is the part of a space that a descent still uses. `turns.py` is a smaller space for one
agent. Under a clearance, `safe_moves.py` and `apart.py` leave out all that could conflict.
"""
