"""Reading jobs back for analysis. Read `read.py` first; `folders.py` and `stored.py` are its two sources."""
