"""The built-in searches: which descents to run, and on what."""
