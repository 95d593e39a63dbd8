"""Sampling a strategy, with no use of the solver."""
