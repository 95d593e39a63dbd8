# @package _global_
# Speed against steadiness and resilience, on the default graph.
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      kappa: 0,1
      alpha: 0,0.5
