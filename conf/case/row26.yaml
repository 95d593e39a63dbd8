# @package _global_
tags: {paper_table: "4", paper_row: "26"}
graph: {kind: path, size: 5}
agent: {kind: coordinated, count: 3, memory: 1}
kappa: 0
alpha: 0.5
