# graph.size points in a square, which graph.seed chooses. Those that lie near each other are joined.
kind: random_geometric
size: 8
