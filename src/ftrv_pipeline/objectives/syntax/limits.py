"""How large a formula may be. Each limit is checked before the work that it guards."""

MAX_LENGTH = 20_000
"""Characters."""

MAX_DEPTH = 40
"""Brackets, calls, signs and powers inside one another."""

MAX_TERMS = 50_000
"""Terms, once the generators are expanded."""

MAX_EXPANDED_SIZE = 1_000_000
"""Numbers, names and operations in all those terms."""

MAX_SURVIVING_SETS = 10_000
"""Choices of the faulty agents for one term."""

MAX_DEADLINE = 100_000
"""Ticks in the deadline of a MISS atom."""
