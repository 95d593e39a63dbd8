"""Reading maps. Read `read.py` first. `registry.py` picks one of the `readers` by the content of the file."""
