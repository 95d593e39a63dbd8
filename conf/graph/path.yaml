# A line of graph.size vertices.
kind: path
