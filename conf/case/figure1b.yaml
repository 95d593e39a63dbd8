# @package _global_
# Autonomous agents gain by tossing coins.
graph: {kind: path, size: 5}
agent: {kind: autonomous, count: 2, memory: 2}
kappa: 0
alpha: 0
