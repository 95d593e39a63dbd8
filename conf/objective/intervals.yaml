# The longest wait as a share of the target's graph.interval. agent.count=auto finds the fewest agents for it.
name: intervals
formula: max((ET(v,faults) + tick) / interval(v) for v in targets)
constants:
  faults: 0  # So many agents may fail unnoticed.
groups: {}
failure_odds: null
