"""The chance that a wait outlasts t ticks, for eight systems at once.

For a state s of duration d, S_t(s) = keep(s) if t < d, and keep(s) * sum_s' P(s, s') S_{t-d}(s') after that.
"""

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.jit.compiled import in_place
from ftrv_pipeline.markov.chain import Chain
from ftrv_pipeline.markov.simd import load, spread, store


@in_place
def advance_survival(chain: Chain, p: Floats, keep: Floats, history: Floats, first: int, last: int) -> None:
    """Compute S_t for t from `first` to `last`, into row t of `history`, which wraps round."""
    rows, successors, duration = chain
    n, depth = len(duration), len(history)
    for tick in range(first, last + 1):
        now = tick % depth
        for state in range(n):
            value = spread(1.0)
            if tick >= duration[state]:
                then = now - duration[state]
                then = (then + depth if then < 0 else then) * n
                value = spread(0.0)
                for transition in range(rows[state], rows[state + 1]):
                    value += spread(p[transition]) * load(history, then + successors[transition])
            store(history, now * n + state, value * load(keep, state))
