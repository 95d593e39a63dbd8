# @package _global_
# The paper's Table 4: three agents. The dearest rows come first.
defaults:
  - /case: row24

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      case: row24, row25, row26, row27
