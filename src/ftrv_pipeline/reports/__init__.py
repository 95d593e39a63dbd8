"""This package makes pictures, pages and tables for people.

Read `scene.py` first: it is what the `picture` and the `page` of a strategy both show. `wording.py` writes
numbers and names for all of them. `shift` is the page of a shift. `sweep` and `experiments` sum up
many jobs.
"""
