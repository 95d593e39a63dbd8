"""This package reads and writes files.

Read `strategy_file.py` first for the project's own files, and `maps/read.py` for maps. `parsing` decodes
text, tables and documents for all readers.
"""
