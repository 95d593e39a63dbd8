# The weighted chance that an intruder finishes unseen, at the best target and moment.
name: intruder
formula: max(w(v) * MISS(v,0,deadline) for v in targets)
constants:
  deadline: 2  # The time that the intruder needs, in the map's unit. Set it for your map.
groups: {}
failure_odds: null
