"""The moves of the local search over divisions.

Each change takes the divider and the current division, and returns its proposals. That list is
empty if the change does not apply. Most changes relieve the worst territory.

A target's *rate* is the visits in a tick that it needs, and a tour's *load* is how many agents it would take
to keep those rates. A *solo* territory is one whose agents each make their own random choices.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.descent.spaces.apart import are_apart
from ftrv_pipeline.descent.spaces.warm_start import visited
from ftrv_pipeline.search.territories.demands import SLIGHT
from ftrv_pipeline.search.territories.divider import Divider
from ftrv_pipeline.search.territories.solo_descents import SoloDescents
from ftrv_pipeline.search.territories.territory import Division, Territory
from ftrv_pipeline.strategies.strategy import Team

# After the first division of the whole map, the log of a target's rate gets noise up to this deviation.
_NOISE_IN_A_DIVISION = 0.25
# The worst territory is picked with this chance, and failing that the next, since it may have to make way.
_WORST = 0.6
# At most this many territories are divided anew together. More would seldom all be as good as before.
_MOST_REPARTITIONED = 4
# A load is corrected by a factor within this range, since values such as MISS = 0 or 1 say little about it.
_CORRECTION = (0.5, 1.5)
# These are the deviations of the noise on the log of a territory's load and of a target's rate. The first is
# about the error of its estimate. A change draws up to twice these, so that it does not repeat itself.
_LOAD_NOISE, _RATE_NOISE = 0.05, 0.2
# Only this share of the changes puts noise on the rates, since it mostly spoils a long tour.
_NOISY_SHARE = 0.5
# One of these parts of a shareable target changes hands. Their sums are exact in floating point.
_SHARES = (0.25, 0.5, 0.5, 1.0)
# The target to be handed over is the nearest one, after noise of this deviation on the log of each distance.
_DISTANCE_NOISE = 0.5
# A receiver counts as better than the giver by at least this share of the value.
_LEAST_SLACK = 0.02
# With the first chance, a target is handed over alone. In a large territory the effect of one target would be
# lost in the error of the estimate, so there the second share of the targets goes on average.
_ALONE, _PIECE = 0.6, 0.12
# A territory from further away can help in a team only if its value is lower by this share.
_AMPLE_SLACK = 0.25
# A territory within this share of the value is refined along with the worst.
_CLOSE = 0.005


class Proposal(NamedTuple):
    """A proposed division, and those of its territories that get a round of descents before it is judged."""

    division: Division
    due: Sequence[Territory]


def divide(divider: Divider, division: Division) -> list[Proposal]:
    """Divide the whole map anew, so that the territories could beat the best value so far.

    Each territory gets just enough agents for the faults. Under a deadline, one more is tried too.
    """
    demands, agents, least = divider.demands, divider.problem.agents.count, divider.faults + 1
    value, only_deadlines = (
        min(divider.budget.incumbent.value, divider.value(division)),
        demands.bounded.all(),
    )
    sizes = [least, least + 1] if divider.faults and only_deadlines else [least]
    noise, whole = (
        _NOISE_IN_A_DIVISION * divider.rng.random() * bool(division),
        np.ones(len(demands.vertices)),
    )
    proposals = []
    for count in filter(None, dict.fromkeys(min(agents // size, len(whole)) for size in sizes)):
        groups = [group.tolist() for group in np.array_split(range(agents), count)]
        rates = divider.rates_below(value) * divider.rng.lognormal(0, noise, len(whole))
        # Targets that can be abandoned have no rate. The most valuable are kept, so that no tour is empty.
        most_valuable = np.argsort(-demands.abandoned_values, kind="stable")[:count]
        rates[most_valuable] = np.maximum(rates[most_valuable], SLIGHT)
        # Each working agent multiplies the chance of a miss, whose log goes with the square of the rate.
        working = np.array([len(group) - divider.faults if only_deadlines else 1 for group in groups])
        partitions = [divider.tours(rates, working**-0.5)]
        # The advice on deadlines rests on this partition, so a run that follows the advice must find it.
        if only_deadlines and not division:
            partitions.append(divider.partitioner.nearest_partition(demands.deadlines, count))
        for tours in partitions:
            new = [
                divider.around_tour(one, whole, tour, value) for one, tour in zip(groups, tours, strict=True)
            ]
            proposals += _replacing(divider, division, division, new)
    return proposals


def repartition(divider: Divider, division: Division) -> list[Proposal]:
    """Divide the targets of a few neighbouring territories anew.

    The load of each is first corrected, so that it is 1 at the value that its descents found.
    """
    rng, value, chosen = divider.rng, divider.value(division), [_pick(divider, division)]
    for _ in range(rng.integers(1, min(_MOST_REPARTITIONED, len(division)))):
        near = divider.places.with_neighbours(np.any([one.area for one in chosen], axis=0))
        others = [division[at] for at in rng.permutation(len(division)) if division[at] not in chosen]
        chosen.append(max(others, key=lambda one: bool((one.area & near).any())))
    responsibility, noise = np.sum([one.responsibility for one in chosen], axis=0), rng.uniform(0, 2)
    rates = np.maximum(divider.rates_below(value), SLIGHT) * responsibility
    rates *= rng.lognormal(0, noise * _RATE_NOISE * (rng.random() < _NOISY_SHARE), len(rates))
    factors = np.clip([1 / divider.tour(one.responsibility, one.value).load for one in chosen], *_CORRECTION)
    factors *= rng.lognormal(0, noise * _LOAD_NOISE, len(chosen))
    taken = np.any([one.area & (one not in chosen) for one in division], axis=0)
    tours = divider.tours(rates, factors, [one.targets for one in chosen], taken)
    pairs = zip(chosen, tours, strict=True)
    new = [divider.around_tour(one.members, responsibility, tour, value) for one, tour in pairs]
    return _replacing(divider, division, chosen, new)


def hand_over(divider: Divider, division: Division) -> list[Proposal]:
    """Let a better territory take a few nearby targets of a worse one, or a share of them."""
    rng, giver = divider.rng, _pick(divider, division)
    better = [one for one in division if one.value < giver.value < np.inf and len(one.targets)]
    if divider.apart or not (better and divider.can_partition and giver.descents.is_cheap_to_repeat):
        return []
    targets, round_trips = giver.targets, divider.partitioner.round_trips
    away = np.array([round_trips(one.targets)[targets] for one in better])
    # A target that the receiver has a share of counts as near as the nearest that it has not.
    away = np.maximum(away, away[away > 0].min(initial=np.inf) if away.any() else 1.0)
    slack = np.array([(giver.value - one.value) / max(abs(giver.value), SLIGHT) for one in better])
    drawn = away * rng.lognormal(0, _DISTANCE_NOISE, away.shape) / np.sqrt(slack + _LEAST_SLACK)[:, None]
    at, first = np.unravel_index(drawn.argmin(), drawn.shape)
    nearest = targets[np.argsort(away[at] + round_trips(targets[[first]])[targets], kind="stable")]
    chosen = nearest[: rng.geometric(min(_ALONE, 1 / (_PIECE * len(targets))))]
    most = np.zeros(len(giver.responsibility))
    most[chosen] = np.where(divider.shareable[chosen], rng.choice(_SHARES), 1.0)
    moved, receiver, value = np.minimum(giver.responsibility, most), better[at], divider.value(division)
    if (moved == giver.responsibility).all():
        return []
    new = _with_more(divider, giver, -moved, value), _with_more(divider, receiver, moved, value)
    return _replacing(divider, division, [giver, receiver], new)


def join(divider: Divider, division: Division) -> list[Proposal]:
    """Join the worst territory in one team with the first of its partners that has not been tried."""
    *others, worst = sorted(division, key=lambda one: one.value)
    for other, its_teams in _partners(divider, worst, others):
        members, responsibility = worst.members + other.members, worst.responsibility + other.responsibility
        if (key := (members, responsibility.tobytes())) not in divider.tried_joins:
            divider.tried_joins.add(key)
            new = divider.around_teams(
                members, responsibility, worst.teams + its_teams, worst.area | other.area
            )
            return _replacing(divider, division, [worst, other], [new])
    return []


def _partners(
    divider: Divider, worst: Territory, others: Division
) -> Iterator[tuple[Territory, tuple[Team, ...]]]:
    """Yield the territories that could help the worst one, each with the strategy from which it would start.

    Those that come within an edge of its targets are first. Then comes the nearest solo territory with time
    to spare. In a team an agent stays near the vertices that it starts with, so its route is first led to one
    of those targets.
    """
    further = []
    for other in others:
        in_use = np.any([own for team in other.teams for own in visited(divider.places, team)], axis=0)
        if divider.places.with_neighbours(in_use)[divider.vertices[worst.targets]].any():
            yield other, other.teams
        elif isinstance(other.descents, SoloDescents) and beats(other.value, worst.value, _AMPLE_SLACK):
            further.append(other)
    if further and not divider.apart:
        away = np.array([divider.partitioner.round_trips(one.targets)[worst.targets] for one in further])
        at, nearest = np.unravel_index(away.argmin(), away.shape)
        more = worst.responsibility * (np.arange(len(divider.vertices)) == worst.targets[nearest])
        if wider := _with_more(divider, further[at], more, worst.value):
            yield further[at], wider.first_teams


def refine(divider: Divider, division: Division) -> list[Proposal]:
    """Make more descents in the territories that set the value. Under `avg`, all of them do."""
    value = divider.value(division)
    return [
        Proposal(
            division, [one for one in division if divider.is_average or not beats(one.value, value, _CLOSE)]
        )
    ]


def refine_teams(divider: Divider, division: Division) -> list[Proposal]:
    """Do as `refine` does, but leave out the solo territories, which have had a stage for that."""
    ((_, due),) = refine(divider, division)
    return [Proposal(division, [one for one in due if not isinstance(one.descents, SoloDescents)])]


def _pick(divider: Divider, division: Division) -> Territory:
    return sorted(division, key=lambda one: -one.value)[min(divider.rng.geometric(_WORST), len(division)) - 1]


def _with_more(divider: Divider, territory: Territory, more: Floats, value: float) -> Territory | None:
    """Return the territory with this added to its responsibility, made to beat `value`."""
    members, responsibility = territory.members, territory.responsibility + more
    if isinstance(territory.descents, SoloDescents):
        return divider.around_tour(members, responsibility, divider.tour(responsibility, value), value)
    return divider.around_teams(members, responsibility, territory.teams, territory.area)


def _replacing(
    divider: Divider, division: Division, old: Sequence[Territory], new: Sequence[Territory | None]
) -> list[Proposal]:
    """Propose the new territories for the old, if all could be made and keep the clearance."""
    made = [one for one in new if one is not None]
    proposal = [one for one in division if one not in old] + made
    if len(made) < len(new) or (
        divider.apart and not are_apart(divider.places, [one.area for one in proposal])
    ):
        return []
    return [Proposal(proposal, [one for one in made if not one.descents.rounds])]
