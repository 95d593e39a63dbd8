"""Annealing of the closed walks themselves."""
