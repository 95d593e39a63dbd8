"""Proved lower bounds on the value of any strategy. `docs/bounds.md` has the proofs.

Read `lower_bound.py` first. For a trial value, `demands.py` says how soon each target must be visited. Each
other module is one argument that so many agents cannot meet those demands, which refutes the trial value.
Most are inequalities for the linear programme of `circulation.py`, in the form that `cuts.py` describes.
"""
