# @package _global_
tags: {paper_table: "1", paper_row: "3"}
graph: {kind: path, size: 5}
agent: {kind: coordinated, count: 2, memory: 3}
kappa: 0
alpha: 0.1
