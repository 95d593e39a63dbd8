"""This package writes `report.html`, the page that explains a plan to the manager of a site.

Read `write.py` first: it fills `page_parts/report.html` with what the other modules prepare.
`document.py` and `animation.py` also serve the page of a shift.
"""
