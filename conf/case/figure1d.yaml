# @package _global_
# A high weight on the faulty case gives a shared tour.
graph: {kind: path, size: 5}
agent: {kind: autonomous, count: 2, memory: 2}
kappa: 0
alpha: 2
