# A ring of graph.size vertices.
kind: cycle
