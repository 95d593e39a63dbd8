"""Random changes to a cover, which mostly relieve its worst territory."""

from collections.abc import Mapping

import numpy as np

from ftrv_pipeline.search.territories.covers import Cover, Surveyor
from ftrv_pipeline.search.territories.demands import SLIGHT
from ftrv_pipeline.search.territories.territory import Territory

# The chance that the worst territory is relieved, and failing that the next: another may have to make room.
_WORST = 0.6
# The most territories that are cut anew together. More would seldom all be as good as before.
_MOST_RECUT = 4
# A load is corrected by a factor within this range, since values such as MISS = 0 or 1 say little about it.
_CORRECTION = (0.5, 1.5)
# The deviation of the noise on the logarithm of a territory's load, about the error of its estimate; and of
# that on a target's rate. Each cut draws up to twice these, so that the same cut does not come again.
_LOAD_NOISE, _RATE_NOISE = 0.05, 0.2
# The share of the cuts whose rates get noise. On a large territory it mostly spoils the tour.
_SHAKEN = 0.5
# The parts of a duty that can change hands. Sums of them are exact.
_SHARES = (0.25, 0.5, 0.5, 1.0)
# The deviation of the noise on the logarithm of a target's distance, by which one is chosen for sharing.
_DISTANCE_NOISE = 0.5
# A receiver counts as at least this share of the value lighter than the giver.
_LEAST_SLACK = 0.02
# The chance that no further target goes with the one that is shared. In a large territory one target would
# be lost in the noise of a survey, so there this share of them goes on average.
_ALONE, _PIECE = 0.6, 0.12


def recut(surveyor: Surveyor, cover: Cover) -> Cover:
    """A few neighbours are cut anew, each with its load corrected so that it is 1 at the value found."""
    rng, places, chosen = surveyor.rng, surveyor.cutter.places, [_pick(surveyor, cover)]
    for _ in range(rng.integers(1, min(_MOST_RECUT, len(cover)))):
        near = places.with_neighbours(np.any([one.area for one in chosen], axis=0))
        others = [cover[at] for at in rng.permutation(len(cover)) if cover[at] not in chosen]
        chosen.append(max(others, key=lambda one: bool((one.area & near).any())))
    duty, noise, value = (
        np.sum([one.duty for one in chosen], axis=0),
        rng.uniform(0, 2),
        surveyor.value(cover),
    )
    rates = np.maximum(surveyor.rates_below(value), SLIGHT) * duty
    rates *= rng.lognormal(0, noise * _RATE_NOISE * (rng.random() < _SHAKEN), len(rates))
    factors = np.clip([1 / surveyor.tour(one.duty, one.value).load for one in chosen], *_CORRECTION)
    factors *= rng.lognormal(0, noise * _LOAD_NOISE, len(chosen))
    taken = np.any([one.area & (one not in chosen) for one in cover], axis=0)
    tours = surveyor.tours(rates, factors, [one.tour.targets for one in chosen], taken)
    new = {
        one: surveyor.territory(one.staff, tour, duty, value) for one, tour in zip(chosen, tours, strict=True)
    }
    return _with(surveyor, cover, new)


def share(surveyor: Surveyor, cover: Cover) -> Cover:
    """Some of the duty for a target or a few goes to a lighter territory that comes near them."""
    rng, giver = surveyor.rng, _pick(surveyor, cover)
    lighter = [one for one in cover if one.value < giver.value]
    targets = np.flatnonzero((giver.duty > 0) & surveyor.demands.bounded)
    if not (lighter and len(targets) and np.isfinite(giver.value)):
        return []
    away = np.array([surveyor.cutter.round_trips(one.tour.targets)[targets] for one in lighter])
    # A target that the receiver has a share of counts as near as the nearest that it has not.
    away = np.maximum(away, away[away > 0].min(initial=np.inf) if away.any() else 1.0)
    slack = np.array([(giver.value - one.value) / max(abs(giver.value), SLIGHT) for one in lighter])
    drawn = away * rng.lognormal(0, _DISTANCE_NOISE, away.shape) / np.sqrt(slack + _LEAST_SLACK)[:, None]
    at, first = np.unravel_index(drawn.argmin(), drawn.shape)
    beside = surveyor.cutter.round_trips(targets[[first]])[targets]
    count = rng.geometric(min(_ALONE, 1 / (_PIECE * len(targets))))
    chosen, moved = targets[np.argsort(away[at] + beside, kind="stable")[:count]], np.zeros(len(giver.duty))
    moved[chosen] = np.minimum(giver.duty[chosen], rng.choice(_SHARES))
    if (moved == giver.duty).all():
        return []
    duties = {giver: giver.duty - moved, lighter[at]: lighter[at].duty + moved}
    value = surveyor.value(cover)
    new = {
        one: surveyor.territory(one.staff, surveyor.tour(duty, value), duty, value)
        for one, duty in duties.items()
    }
    return _with(surveyor, cover, new)


def _pick(surveyor: Surveyor, cover: Cover) -> Territory:
    return sorted(cover, key=lambda one: -one.value)[min(surveyor.rng.geometric(_WORST), len(cover)) - 1]


def _with(surveyor: Surveyor, cover: Cover, new: Mapping[Territory, Territory | None]) -> Cover:
    return surveyor.cover([new.get(one, one) for one in cover])
