# @package _global_
tags: {paper_table: "1", paper_row: "1"}
graph: {kind: path, size: 5}
agent: {kind: coordinated, count: 2, memory: 1}
kappa: 0
alpha: 0
