# @package _global_
tags: {paper_table: "1", paper_row: "2"}
graph: {kind: path, size: 5}
agent: {kind: coordinated, count: 2, memory: 3}
kappa: 0
alpha: 0
