# @package _global_
tags: {paper_table: "2", paper_row: "16"}
graph: {kind: path, size: 7}
agent: {kind: autonomous, count: 2, memory: 3}
kappa: 0
alpha: 0
