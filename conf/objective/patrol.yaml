# The damage of an attack that starts at the worst moment and lasts until the next visit.
name: patrol
formula: max(w(v) * (ET(v,0) + tick) for v in targets)
constants: {}
groups: {}
failure_odds: null
