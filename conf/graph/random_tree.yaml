# A random tree of graph.size vertices, which graph.seed chooses.
kind: random_tree
size: 10
