"""The State Exchange Bayesian Strategy (SEBS), by D. Portugal and R. Rocha.

Its published score for a neighbour is 0.1^(1 - g/100), at most 1, where the gain g is idleness / travel time.
If k >= 1 of the R agents head there, that is multiplied by 2^(R - k) / (2^R - 1). With these constants of
patrolling_sim, the second factor outweighs the gain. So the neighbours are ranked by k first, and then by g.
"""

from ftrv_pipeline.policies.view import View


class SebsPolicy:
    """Of the neighbours that the fewest others head for, an agent takes that with the largest gain."""

    def choose(self, view: View) -> str:
        """Return the next vertex. A tie is broken at random."""
        headings, now, last_visit = [*view.headings.values()], view.time, view.last_visit
        fewest, largest, best = len(headings), -1.0, []
        for neighbour, travel_time in view.neighbours.items():
            if (claims := headings.count(neighbour)) > fewest:
                continue
            gain = (now - last_visit[neighbour]) / travel_time
            if claims < fewest or gain > largest:
                fewest, largest, best = claims, gain, [neighbour]
            elif gain == largest:
                best.append(neighbour)
        return best[0] if len(best) == 1 else view.rng.choice(best)
