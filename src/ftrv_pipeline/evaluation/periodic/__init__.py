"""This package computes exact values where all visitors of a vertex keep fixed routes.

No wait is random then. Read `route_terms.py` first. `visit_times.py` lists the visits, and `residues.py`
combines routes of different lengths without running through their common period.
"""
