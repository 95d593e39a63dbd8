# @package _global_
tags: {paper_table: "2", paper_row: "14"}
graph: {kind: path, size: 13}
agent: {kind: coordinated, count: 2, memory: 3}
kappa: 0
alpha: 0
