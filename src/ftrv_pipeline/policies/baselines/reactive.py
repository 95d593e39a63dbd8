"""Conscientious Reactive, by A. Machado, G. Ramalho, J.-D. Zucker and A. Drogoul.

The rule is that of patrolling_sim, by D. Portugal and R. Rocha.
"""

import math

from ftrv_pipeline.policies.view import View


class ReactivePolicy:
    """An agent goes to the neighbour that it has itself left alone for longest. It needs no messages."""

    def choose(self, view: View) -> str:
        """Return the next vertex. A tie is broken at random."""
        own, oldest, best = view.own_last_visit, math.inf, []
        for neighbour in view.neighbours:
            if (visited := own[neighbour]) < oldest:
                oldest, best = visited, [neighbour]
            elif visited == oldest:
                best.append(neighbour)
        return best[0] if len(best) == 1 else view.rng.choice(best)
