# Your own formula; see docs/objectives.md. On the command line it needs two layers of quotes:
#   objective=formula 'objective.formula="max(ET(v,0) + c*VT(v,0) for v in targets)"' +objective.constants.c=2
name: formula
formula: ???
constants: {}
groups: {}
failure_odds: null
