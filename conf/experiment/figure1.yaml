# @package _global_
# The five strategies of the paper's Figure 1.
defaults:
  - /case: figure1d

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      case: figure1d, figure1b, figure1a, figure1e, figure1c
