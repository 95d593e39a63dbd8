"""Putting a strategy on robots.

Read `follower.py` first: it gives one robot its waypoints. `dispatcher.py` keeps late robots apart,
`delays.py` simulates them, and `exports` writes a plan for other programs. `shift` plans how robots with
batteries relieve each other, and `master` drives VDA 5050 vehicles.
"""
