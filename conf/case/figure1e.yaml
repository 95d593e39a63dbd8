# @package _global_
# Three agents, any of which may be faulty.
graph: {kind: path, size: 5}
agent: {kind: autonomous, count: 3, memory: 3}
kappa: 0
alpha: 0.1
