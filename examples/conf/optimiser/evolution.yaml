# The class in examples/evolution.py. The other keys are its arguments.
_target_: examples.evolution.Evolution
generations: 300
spread: 0.5
