# @package _global_
# Punishing the deviation gives fixed routes, and this little memory leaves only a split.
graph: {kind: path, size: 5}
agent: {kind: autonomous, count: 2, memory: [1, 2]}
kappa: 1
alpha: 0
