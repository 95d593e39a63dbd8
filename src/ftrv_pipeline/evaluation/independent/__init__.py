"""Exact values for independent teams, without building their joint chain.

A team's *survival curve* is the chance that it has not yet ended a wait, as a function of time. The curves of
independent teams multiply. Read `subsystems.py` first, then `atoms.py` for the waits, and
`branch_and_bound.py` for the search for the worst configuration.
"""
