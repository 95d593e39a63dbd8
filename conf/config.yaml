# Every key is described in docs/configuration.md. Later entries of `defaults` win over earlier ones.
defaults:
  - _self_
  - graph: path
  - agent: coordinated
  - objective: resilient
  - optimiser: search
  - experiment: null
  - override hydra/launcher: joblib
  - override hydra/help: ftrv
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

graph:
  kind: null
  size: 5
  seed: 0
  path: null
  arguments: {}
  speed: 1
  tick: auto
  targets: auto
  directed: false
  wait: false
  closed: []
  largest_component: false
  format: auto
  length_key: auto
  encoding: auto
  decimal: auto
  lane_graph: auto
  lift_time: 20
  levels: auto
  vehicle_type: auto
  coordinates: auto
  dwell: 0
  interval: null
  docks: null
  radius: 0.25
  sight: 3
  keepout: null
  unknown: closed
  inside: null

agent:
  kind: ???
  count: 2
  memory: auto
  clearance: null
  radius: auto

optimiser:
  time_limit: null

baselines: null
kappa: 0
alpha: 0
seed: 0
threads: auto
resume: false
name: null
tags: {}

tracking:
  uri: null
  experiment: ftrv

hydra:
  run:
    # The microseconds keep apart two launches that start together.
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
  sweep:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
    subdir: ${hydra.job.num}
