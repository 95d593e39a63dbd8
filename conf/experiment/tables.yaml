# @package _global_
# The paper's Tables 1 to 4. The dearest rows come first, so that the workers end together.
defaults:
  - /case: row18

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      case: >-
        row18, row19, row20, row21, row24, row23, row22, row14, row15, row25, row13, row12, row17,
        row26, row11, row27, row10, row16, row8, row9, row2, row3, row4, row5, row6, row1, row7
