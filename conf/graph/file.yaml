# The map in graph.path; see docs/maps.md.
kind: file
