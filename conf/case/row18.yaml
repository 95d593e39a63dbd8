# @package _global_
tags: {paper_table: "3", paper_row: "18"}
graph: {kind: paper_g}
agent: {kind: coordinated, count: 2, memory: 3}
kappa: 0
alpha: 0.1
