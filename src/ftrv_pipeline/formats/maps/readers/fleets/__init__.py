"""This package reads the maps of robot and fleet software. Each module describes its format at the top.

`tmap.py` is the shortest, so read it first. The modules named `rmf_` serve Open-RMF.
"""
