"""The exact value of a strategy, and the wait for each target.

Read `exact.py` first, and then `evaluator.py`, which picks a method for each term. `faults.py` splits a term
into *cases*, one for each choice of the faulty agents. Fixed routes are evaluated by `periodic`, one team or
a small joint chain by `joint_terms.py`, and many independent teams by `independent`.
"""
