# A square whose side has graph.size vertices, less some edges that graph.seed chooses.
kind: random_grid
size: 4
