# @package _global_
# The paper's Table 2: two agents on longer paths. The dearest rows come first.
defaults:
  - /case: row14

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      case: row14, row15, row13, row12, row17, row11, row10, row16, row8, row9
