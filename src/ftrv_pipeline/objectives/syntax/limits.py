"""Sets limits on the size of a formula, so that a mistaken one is refused before it exhausts the machine.

Each limit is far above what real formulas need, and is checked before the work that it guards.
"""

MAX_LENGTH = 20_000
"""A formula has at most this many characters."""

MAX_DEPTH = 40
"""Brackets, calls, signs and powers nest at most this deep, which keeps within Python's recursion limit."""

MAX_TERMS = 50_000
"""There are at most this many terms, once the generators are expanded."""

MAX_EXPANDED_SIZE = 1_000_000
"""All those terms have at most this many numbers, names and operations."""

MAX_SURVIVING_SETS = 10_000
"""One term has at most this many choices of the faulty agents."""

MAX_DEADLINE = 100_000
"""The deadline of a MISS atom has at most this many ticks."""
