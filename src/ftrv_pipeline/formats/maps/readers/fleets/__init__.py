"""The readers of the maps of robot and fleet software. Each format is described at the top of its module.

`tmap.py` is the shortest, so read it first. The modules named `rmf_` serve Open-RMF.
"""
