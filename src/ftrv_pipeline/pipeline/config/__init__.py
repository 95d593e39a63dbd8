"""The step from the command line to checked values. Read `settings.py` first, and then `composition.py`."""
