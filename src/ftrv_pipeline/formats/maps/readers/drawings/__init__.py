"""This package reads maps from graph editors, graph libraries and GIS programs.

Read `attributes.py` first: `graphml.py` and `node_link.py` both hand their nodes and links to it.
"""
