# A square whose side has graph.size vertices.
kind: grid
