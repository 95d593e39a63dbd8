"""What the user sees of a launch. Read `terminal.py` first; `summary.py` writes the files of a sweep."""
