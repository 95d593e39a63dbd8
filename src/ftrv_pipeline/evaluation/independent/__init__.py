"""This package computes exact values for independent teams, without building their joint chain.

A team's *survival curve* is the chance that it has not yet ended a wait, as a function of time. The curves of
independent teams multiply. Read `product_terms.py` first. `subsystems.py` lists the independent parts,
`atoms.py` gets ET, VT and MISS from their curves, and `branch_and_bound.py` finds the worst configuration.
"""
