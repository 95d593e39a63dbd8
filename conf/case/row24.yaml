# @package _global_
tags: {paper_table: "4", paper_row: "24"}
graph: {kind: triangle}
agent: {kind: coordinated, count: 3, memory: 2}
kappa: 0
alpha: 0
