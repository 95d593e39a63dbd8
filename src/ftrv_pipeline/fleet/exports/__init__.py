"""Exports for other programs, one format in each module. Read `exporter.py` first, and then `routes.py`."""
