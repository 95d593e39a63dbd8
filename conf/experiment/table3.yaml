# @package _global_
# The paper's Table 3: two agents on the grids G and H. The dearest rows come first.
defaults:
  - /case: row18

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      case: row18, row19, row20, row21, row23, row22
