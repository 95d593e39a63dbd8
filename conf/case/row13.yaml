# @package _global_
tags: {paper_table: "2", paper_row: "13"}
graph: {kind: path, size: 11}
agent: {kind: coordinated, count: 2, memory: 3}
kappa: 1
alpha: 0
