# Fixed routes, then descents from them and from random starts, then kicks.
name: search
restarts: auto
steps: auto
effort: 1
time_limit: null
symmetric: false
start: null
