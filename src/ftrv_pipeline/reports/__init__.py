"""Pictures, pages and tables for people.

Read `scene.py` first: it is what the `picture` and the `page` of a strategy both show. `findings.py` puts the
values in words, and `sweep` sums up many jobs.
"""
