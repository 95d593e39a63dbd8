"""Exact values of a strategy, and bounds on the value of any strategy."""
