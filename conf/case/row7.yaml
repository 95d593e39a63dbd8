# @package _global_
tags: {paper_table: "1", paper_row: "7"}
graph: {kind: path, size: 5}
agent: {kind: autonomous, count: 2, memory: 2}
kappa: 0
alpha: 0
