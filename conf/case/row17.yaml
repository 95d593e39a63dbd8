# @package _global_
tags: {paper_table: "2", paper_row: "17"}
graph: {kind: path, size: 9}
agent: {kind: autonomous, count: 2, memory: 3}
kappa: 0
alpha: 0
