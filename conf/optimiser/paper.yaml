# Algorithm 1 of the paper.
name: paper
restarts: 1
steps: 600
learning_rate: 0.1
time_limit: null
