# @package _global_
tags: {paper_table: "4", paper_row: "25"}
graph: {kind: triangle}
agent: {kind: coordinated, count: 3, memory: 1}
kappa: 0
alpha: 0
