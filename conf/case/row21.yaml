# @package _global_
tags: {paper_table: "3", paper_row: "21"}
graph: {kind: paper_h}
agent: {kind: coordinated, count: 2, memory: 3}
kappa: 0
alpha: 0.1
