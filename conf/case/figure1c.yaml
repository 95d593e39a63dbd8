# @package _global_
# Coordinated agents gain more.
graph: {kind: path, size: 5}
agent: {kind: coordinated, count: 2, memory: 3}
kappa: 0
alpha: 0
