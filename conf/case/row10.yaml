# @package _global_
tags: {paper_table: "2", paper_row: "10"}
graph: {kind: path, size: 9}
agent: {kind: coordinated, count: 2, memory: 3}
kappa: 0
alpha: 0
