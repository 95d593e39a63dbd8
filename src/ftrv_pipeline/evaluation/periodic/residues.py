"""Combines periodic functions of one clock, without running through their common period.

A *table* of length m is a function of the time modulo m. The task is to combine several tables at each time,
say by their minimum, and to take the maximum or the mean over all times. By the Chinese remainder theorem,
the time's residues modulo powers of different primes are independent. So this is variable elimination, with
one variable for each prime: the tables whose lengths it divides are merged, and it is maximised or averaged
out.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import numpy as np

from ftrv_pipeline.base.arrays import Floats


def shared_periods(periods: Sequence[int]) -> list[int]:
    """Return for each period its greatest common divisor with the common period of the others."""
    return [
        math.gcd(period, math.lcm(*periods[:at], *periods[at + 1 :])) for at, period in enumerate(periods)
    ]


def longest_table(lengths: Sequence[int]) -> int:
    """Return the rows of the longest table that `contract` builds."""
    return max([*lengths, *(merged for _, merged, _ in _plan(tuple(lengths)))])


def contract(
    tables: Sequence[Floats], combine: Callable[[Floats, Floats], Floats], fold: Callable[..., Floats]
) -> Floats:
    """Combine the tables' rows at each time, and fold the results, with `np.max` or `np.mean`, into one row.

    `combine` must broadcast, and distribute over `fold`.
    """
    known = list(tables)
    for chosen, merged, kept in _plan(tuple(map(len, tables))):
        whole = reduce(combine, [_repeat(known[number], merged) for number in chosen])
        known.append(whole if kept == merged else fold(whole.reshape(-1, kept, *whole.shape[1:]), axis=0))
    return np.asarray(known[-1][0])


def _repeat(table: Floats, length: int) -> Floats:
    return table if len(table) in (1, length) else table[np.arange(length) % len(table)]


@lru_cache(maxsize=1024)
def _plan(lengths: tuple[int, ...]) -> list[tuple[list[int], int, int]]:
    """Return for each step the tables to merge, the merged length, and the length after folding."""
    left, steps = dict(enumerate(lengths)), list[tuple[list[int], int, int]]()
    primes = sorted({prime for length in lengths for prime in _primes(length)})
    while True:
        groups = [[number for number in left if left[number] % prime == 0] for prime in primes]
        chosen = min(filter(None, groups), key=lambda g: math.lcm(*(left[n] for n in g)), default=list(left))
        merged = math.lcm(*(left.pop(number) for number in chosen))
        kept = math.gcd(merged, math.lcm(*left.values()))
        steps.append((chosen, merged, kept))
        if not left:
            return steps
        left[len(lengths) + len(steps) - 1] = kept


def _primes(number: int) -> list[int]:
    found, divisor = [], 2
    while divisor * divisor <= number:
        if number % divisor:
            divisor += 1
        else:
            found.append(divisor)
            number //= divisor
    return [*found, number] if number > 1 else found
