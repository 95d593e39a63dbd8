# @package _global_
# The paper's Table 1: two agents on a path of five vertices. The dearest rows come first.
defaults:
  - /case: row2

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      case: row2, row3, row4, row5, row6, row1, row7
