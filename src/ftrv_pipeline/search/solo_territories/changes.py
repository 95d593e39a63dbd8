"""The two random changes of the local search over divisions. Both mostly relieve the worst territory."""

from collections.abc import Mapping

import numpy as np

from ftrv_pipeline.search.solo_territories.demands import SLIGHT
from ftrv_pipeline.search.solo_territories.divisions import Divider, Division
from ftrv_pipeline.search.solo_territories.territory import SoloTerritory

# The worst territory is picked with this chance, and failing that the next, since it may have to make way.
_WORST = 0.6
# At most this many territories are divided anew together. More would seldom all be as good as before.
_MOST_REPARTITIONED = 4
# A load is corrected by a factor within this range, since values such as MISS = 0 or 1 say little about it.
_CORRECTION = (0.5, 1.5)
# These are the deviations of the noise on the log of a territory's load and of a target's rate. The first is
# about the error of its estimate. A change draws up to twice these, so that it does not repeat itself.
_LOAD_NOISE, _RATE_NOISE = 0.05, 0.2
# Only this share of the changes puts noise on the rates, since in a large territory it mostly spoils the
# tour.
_NOISY_SHARE = 0.5
# One of these parts of a responsibility changes hands. Their sums are exact in floating point.
_SHARES = (0.25, 0.5, 0.5, 1.0)
# The target to be shared is the nearest one, after noise of this deviation on the log of each distance.
_DISTANCE_NOISE = 0.5
# A receiver counts as better than the giver by at least this share of the value.
_LEAST_SLACK = 0.02
# With the first chance, a target is shared alone. In a large territory the effect of one target would be lost
# in the error of the estimate, so there the second share of the targets goes on average.
_ALONE, _PIECE = 0.6, 0.12


def repartition(divider: Divider, division: Division) -> Division:
    """Return the division with a few neighbouring territories divided anew.

    The load of each is first corrected, so that it is 1 at the value that its descents found.
    """
    rng, places, chosen = divider.rng, divider.partitioner.places, [_pick(divider, division)]
    for _ in range(rng.integers(1, min(_MOST_REPARTITIONED, len(division)))):
        near = places.with_neighbours(np.any([one.ground for one in chosen], axis=0))
        others = [division[at] for at in rng.permutation(len(division)) if division[at] not in chosen]
        chosen.append(max(others, key=lambda one: bool((one.ground & near).any())))
    responsibility, noise, value = (
        np.sum([one.responsibility for one in chosen], axis=0),
        rng.uniform(0, 2),
        divider.value(division),
    )
    rates = np.maximum(divider.rates_below(value), SLIGHT) * responsibility
    rates *= rng.lognormal(0, noise * _RATE_NOISE * (rng.random() < _NOISY_SHARE), len(rates))
    factors = np.clip([1 / divider.tour(one.responsibility, one.value).load for one in chosen], *_CORRECTION)
    factors *= rng.lognormal(0, noise * _LOAD_NOISE, len(chosen))
    taken = np.any([one.ground & (one not in chosen) for one in division], axis=0)
    tours = divider.tours(rates, factors, [one.tour.targets for one in chosen], taken)
    new = {
        one: divider.territory(one.group, tour, responsibility, value)
        for one, tour in zip(chosen, tours, strict=True)
    }
    return _with(divider, division, new)


def share(divider: Divider, division: Division) -> Division:
    """Return the division in which a better territory takes on a part of a few nearby targets of a worse
    one.
    """
    rng, giver = divider.rng, _pick(divider, division)
    lighter = [one for one in division if one.value < giver.value]
    targets = np.flatnonzero((giver.responsibility > 0) & divider.demands.bounded)
    if not (lighter and len(targets) and np.isfinite(giver.value)):
        return []
    away = np.array([divider.partitioner.round_trips(one.tour.targets)[targets] for one in lighter])
    # A target that the receiver has a share of counts as near as the nearest that it has not.
    away = np.maximum(away, away[away > 0].min(initial=np.inf) if away.any() else 1.0)
    slack = np.array([(giver.value - one.value) / max(abs(giver.value), SLIGHT) for one in lighter])
    drawn = away * rng.lognormal(0, _DISTANCE_NOISE, away.shape) / np.sqrt(slack + _LEAST_SLACK)[:, None]
    at, first = np.unravel_index(drawn.argmin(), drawn.shape)
    beside = divider.partitioner.round_trips(targets[[first]])[targets]
    count = rng.geometric(min(_ALONE, 1 / (_PIECE * len(targets))))
    chosen, moved = (
        targets[np.argsort(away[at] + beside, kind="stable")[:count]],
        np.zeros(len(giver.responsibility)),
    )
    moved[chosen] = np.minimum(giver.responsibility[chosen], rng.choice(_SHARES))
    if (moved == giver.responsibility).all():
        return []
    responsibilities = {giver: giver.responsibility - moved, lighter[at]: lighter[at].responsibility + moved}
    value = divider.value(division)
    new = {
        one: divider.territory(one.group, divider.tour(responsibility, value), responsibility, value)
        for one, responsibility in responsibilities.items()
    }
    return _with(divider, division, new)


def _pick(divider: Divider, division: Division) -> SoloTerritory:
    return sorted(division, key=lambda one: -one.value)[min(divider.rng.geometric(_WORST), len(division)) - 1]


def _with(
    divider: Divider, division: Division, new: Mapping[SoloTerritory, SoloTerritory | None]
) -> Division:
    return divider.division([new.get(one, one) for one in division])
