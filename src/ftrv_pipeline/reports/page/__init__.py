"""The page `report.html`.

Read `write.py` first: it fills the template with what the other modules prepare.
"""
