"""This package draws the pictures of a strategy and of a map.

Read `draw.py` first. `sheet.py` lays out the map for both pictures.
"""
