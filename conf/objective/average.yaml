# Average idleness: the time since a target's last visit, averaged over time and targets.
name: average
formula: avg(w(v) * ET(v,0) for v in targets)
constants: {}
groups: {}
failure_odds: null
