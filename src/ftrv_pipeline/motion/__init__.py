"""This package defines what one agent can do in a tick, and where two agents are in each other's way.

Read `rule.py` first: it defines the places of an agent and how it moves on. `conflicts.py` is the one table
of the ground that two agents cannot use at once.
"""
