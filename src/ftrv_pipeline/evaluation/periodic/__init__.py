"""Exact values where every agent that visits a vertex keeps a fixed route, so that each wait is certain.

Read `route_terms.py` first. `visit_times.py` lists the visits, and `residues.py` combines routes of different
lengths without running through their common period.
"""
