# @package _global_
tags: {paper_table: "4", paper_row: "27"}
graph: {kind: path, size: 5}
agent: {kind: coordinated, count: 3, memory: 1}
kappa: 0.1
alpha: 0.1
