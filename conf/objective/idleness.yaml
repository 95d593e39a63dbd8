# The longest time between visits, less one tick; alpha punishes variance, and so randomness.
name: idleness
formula: max(ET(v,0) for v in targets) + alpha * max(VT(v,0) for v in targets)
constants: {}
groups: {}
failure_odds: null
