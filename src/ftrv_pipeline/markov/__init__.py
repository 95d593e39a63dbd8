"""Markov chains, their bottom components, and the compiled solver for hitting times."""
