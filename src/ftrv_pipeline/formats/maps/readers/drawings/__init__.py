"""The readers of maps from graph editors, graph libraries and GIS. Read `attributes.py` first: most end in
it.
"""
