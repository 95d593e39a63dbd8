"""Gradient descent on randomised strategies.

Read `attempt.py` first: it lists the steps of one descent. A descent works in a *space* (`spaces`), which is
the Markov chain of all strategies of one shape. Its parameters are logits, and each rule is a softmax of some
of them. `loss` computes the smoothed objective and its gradient. `module.py` offers the same to users as a
torch module.
"""
