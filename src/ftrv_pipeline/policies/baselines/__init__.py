"""The policies that papers on patrolling compare with, each written from its published rule.

Read `reactive.py` first. `cyclic.py` and `partition.py` only say which agent has which targets, and
`tours.py` drives the agents round them.
"""
