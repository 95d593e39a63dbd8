"""The smoothed objective and its gradient, as one compiled function of the logits.

Read `fused.py` first. `program.py` turns the objective into tables, `tape.py` evaluates the terms from them,
and `smoothing.py` joins the terms into one number. `autograd.py` hands the result to torch.
"""
