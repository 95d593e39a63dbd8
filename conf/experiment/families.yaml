# @package _global_
# Our search, the paper's algorithm and fixed routes on random graphs. The memory is that of most of the
# paper's rows, so that all three choose among the same strategies. The slowest jobs come first.
defaults:
  - override /graph: random_grid

agent:
  memory: 3

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      optimiser: search, paper, routes
      graph: random_grid, random_geometric, random_tree
      graph.seed: range(6)
