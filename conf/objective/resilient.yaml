# The worst wait, plus kappa deviations; alpha weighs the same with one faulty agent.
name: resilient
formula: >-
  max(w(v) * (ET(v,0) + kappa*sqrt(VT(v,0))) for v in targets)
  + alpha * max(w(v) * (ET(v,1) + kappa*sqrt(VT(v,1))) for v in targets)
constants: {}
groups: {}
failure_odds: null
