"""Small tools about this process and its machine.

Each module stands alone; `versions.py` is a typical one.
"""
