"""This package computes the exact value of a strategy, and the wait for each target.

Read `exact.py` first, and then `evaluator.py`, which picks a method for each term. `faults.py` splits a term
into *cases*, one for each choice of the faulty agents. There are three methods:

- `periodic` reads the waits of fixed routes off their visit times.
- `joint_terms.py` solves for hitting times on the Markov chain of one team, or of a few small ones.
- `independent` multiplies the survival curves of teams whose joint chain would be too large.

`intervals.py` checks the longest possible gaps, and `percentiles.py` gives quantiles of the wait.
"""
