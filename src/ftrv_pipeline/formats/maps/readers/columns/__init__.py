"""The meaning of the columns of a table, and of the attributes of edges, for all readers. Read `lanes.py`
first.
"""
