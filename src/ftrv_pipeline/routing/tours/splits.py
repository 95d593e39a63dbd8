"""The search over the number of tours, and over the number of agents on each.

A *split* is a set of tours that holds each target once. The search keeps the best split for each number of
tours. It *reshapes* one of them, by cutting a tour in two, joining two or moving an agent, and anneals the
result. That is an iterated local search.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftrv_pipeline.base.arrays import Floats, Ints, Records
from ftrv_pipeline.base.budget import Budget
from ftrv_pipeline.base.comparison import beats
from ftrv_pipeline.routing.rounds import HEADWAY
from ftrv_pipeline.routing.stop_graph import UNREACHABLE
from ftrv_pipeline.routing.tours.annealing import (
    LINK,
    Demand,
    anneal_tours,
    make_scratch,
)

_STEP_SECONDS, _STEP_SECONDS_A_TOUR = 2e-6, 3e-8
_RUN_SECONDS, _RUN_SECONDS_A_STOP = 1.2e-4, 3e-7
_RESHAPE_SECONDS, _RESHAPE_SECONDS_A_STOP = 2e-4, 5e-7
"""Reference seconds for one step of annealing, for the Python around one run, and for reshaping a split."""
_CHUNK_SECONDS = 0.05
"""The kernel returns this often, so that a request to stop is noticed."""

# These are shares of the budget. The first goes to the one tour from which all splits are cut.
_FIRST = 1 / 12
# Where there is nothing to cut, ever longer runs are made for as long as they gain.
_ALONE = (1 / 16, 1 / 8, 1 / 4, 1 / 2)
# This share goes to even cuts of the first tour, into up to five different numbers of tours.
_CUTS, _NUMBERS = 1 / 16, 5
# Reshaping gets this share, but ends after the second share has brought no gain.
_RESHAPES, _PATIENCE = 0.7, 1 / 20
# The best split then gets one longer run.
_POLISH = 1 / 20
_LEAST_PATIENCE_SECONDS = 0.3
"""On a small map a gain of one tick counts, and takes hundreds of reshapings that cost little."""
_SHORT_STEPS = 12
"""The run that tells whether a reshaped split is promising makes this many steps for each stop."""
_FEWEST_RESHAPES, _MOST_RESHAPES = 12, 600
"""That run is made shorter or longer, so that the number of reshapings stays in this range."""

_HOT, _WARM, _COLD = 8.0, 0.3, 0.05
"""These temperatures are in mean legs. Only a hot start changes which doors a tour of many rooms takes."""
_POLISH_HEAT = 5 * _WARM
_STEPS_TO_COOL = 100
"""A run with fewer steps for each stop could not undo the disorder of a hot start, so it starts cooler."""
_NEAREST = 12
"""A stop is put back beside one of so many. More make each step slower, and the tours no shorter."""
_SAMPLE = 100
"""At most this many stops of a tour are tried as points at which to cut or join it."""
_JOIN, _CUT = 0.6, 0.75
"""The chances that reshaping joins two tours and that it cuts one. Doing both moves a border."""
_CUT_OFF_ONE, _CUT_BY_URGENCY = 0.3, 0.4
"""The chances of a cut that seeds a new tour with one stop, and else of one that parts the urgent stops."""
_JOIN_AMONG = 4
"""A tour is joined to one of so many nearest, and mostly to the nearest."""
_NOISY_SHARING, _LOAD_NOISE = 0.4, 0.2
"""With this chance, loads get this much noise before agents are shared out, since annealing shifts them."""


class Split(NamedTuple):
    """Tours that hold each target once, and the number of agents on each."""

    tours: tuple[Ints, ...]
    agents: tuple[int, ...]
    load: float = np.inf
    """The highest length per agent times urgency."""
    total: float = np.inf
    """The sum of length times urgency, which breaks ties."""


class SplitSearch:
    """The search over splits of all targets of `demand`, from a `start` that has the fewest tours.

    `dwell` is the part of the mean leg that no order of the stops changes.
    """

    def __init__(
        self, demand: Demand, start: Split, rng: np.random.Generator, budget: Budget, dwell: float = 0.0
    ) -> None:
        self._demand = demand._replace(near=demand.near[:, :_NEAREST].copy())
        self._start, self._rng, self._budget, self._dwell = start, rng, budget, dwell
        self._targets = len(demand.ticks)
        self._best: dict[int, Split] = {}

    def ranked(self) -> list[Split]:
        """Return the best split for each number of tours, the best of all first."""
        return sorted(self._best.values(), key=lambda split: (split.load, split.total))

    def run(self, seconds: float) -> None:
        """Go on from the best splits so far, for at most about `seconds`."""
        start, agents = self._best.get(len(self._start.tours), self._start), sum(self._start.agents)
        if self._targets == 1 or agents == len(start.tours):
            for share in _ALONE:
                start, before = self._anneal(start, share * seconds, _HOT), start
                if not beats(start.load, before.load, HEADWAY):
                    return
            return
        start = self._anneal(start, _FIRST * seconds, _HOT)
        most = len(self._cut_evenly(start, agents).tours)
        numbers = np.unique(np.geomspace(len(start.tours), most, _NUMBERS + 1).round().astype(int))[1:]
        for number in numbers.tolist():
            self._anneal(self._cut_evenly(start, number), _CUTS * seconds / len(numbers), _HOT)
        self._reshape_while_gaining(seconds)
        if split := next((one for one in self.ranked() if one is not start), None):
            self._anneal(split, _POLISH * seconds, _POLISH_HEAT)

    def _reshape_while_gaining(self, seconds: float) -> None:
        """Reshape one of the better splits and anneal it briefly, until that has long brought no gain."""
        budget, most = self._budget, _RESHAPES * seconds
        short = _SHORT_STEPS * self._targets * _STEP_SECONDS
        short = min(max(short, most / _MOST_RESHAPES), most / _FEWEST_RESHAPES)
        patience = max(_PATIENCE * seconds, _LEAST_PATIENCE_SECONDS)
        end, gained, load = budget.spent + most, budget.spent, self.ranked()[0].load
        while budget.spent < min(end, gained + patience) and not budget.should_stop():
            ranked = self.ranked()
            child = self._reshape(ranked[int(self._rng.random() ** 2 * len(ranked))])
            budget.spend(_RESHAPE_SECONDS + _RESHAPE_SECONDS_A_STOP * self._targets)
            # The temperature is drawn from _WARM to ten times that.
            if child and beats(
                self._anneal(child, short, _WARM * 10 ** self._rng.random()).load, load, HEADWAY
            ):
                gained, load = budget.spent, self.ranked()[0].load

    def _anneal(self, split: Split, seconds: float, hot: float) -> Split:
        """Improve a split, and keep it if it is the best with its number of tours."""
        links = np.empty(self._targets, LINK)
        for number, tour in enumerate(split.tours):
            following = np.concatenate((tour[1:], tour[:1]))
            links["next"][tour], links["previous"][following], links["tour"][tour] = following, tour, number
        best, lowest, agents = links.copy(), np.full(2, np.inf), np.array(split.agents)
        chunks = 1 + int(seconds / _CHUNK_SECONDS)
        steps = int(seconds / chunks / (_STEP_SECONDS + _STEP_SECONDS_A_TOUR * len(agents)))
        hot = min(hot, max(_POLISH_HEAT, _HOT * steps * chunks / (_STEPS_TO_COOL * self._targets)))
        leg = max(self._demand.ticks[np.arange(self._targets), links["next"]].mean() - self._dwell, 1.0)
        temperature, cooling = hot * leg * self._demand.urgency.mean(), (_COLD / hot) ** (1 / chunks)
        # The run is cut into chunks, each of which cools a little further.
        for _ in range(chunks):
            # Even after a stop the kernel is called once, to find the split's load.
            stopped, seed = self._budget.should_stop(), int(self._rng.integers(2**31))
            scratch, length = make_scratch(links, len(agents)), 0 if stopped else steps
            anneal_tours(
                self._demand,
                agents,
                links,
                best,
                lowest,
                scratch,
                temperature,
                temperature * cooling,
                length,
                seed,
            )
            if stopped:
                break
            temperature *= cooling
            self._budget.spend(seconds / chunks)
        found = Split(_tours_of(best), split.agents, round(lowest[0], 9), round(lowest[1], 9))
        rival = self._best.get(len(agents))
        if rival is None or (found.load, found.total) <= (rival.load, rival.total):
            self._best[len(agents)] = found
        self._budget.spend(_RUN_SECONDS + _RUN_SECONDS_A_STOP * self._targets)
        return found

    def _reshape(self, split: Split) -> Split | None:
        """Return a random neighbour of the split, or None if there are too few agents for the one drawn."""
        tours, agents, choice = list(split.tours), list(split.agents), self._rng.random()
        if choice < _JOIN and len(tours) > 1:
            first = int(self._rng.integers(len(tours)))
            joined = self._join(tours, first)
            if joined is None:
                return None
            second, tours[first] = joined
            agents[first] += agents[second]
            del tours[second], agents[second]
        if choice > 1 - _CUT or len(split.tours) == 1:
            spare = np.array(
                [(count - 1.0) * (len(tour) > 1) for tour, count in zip(tours, agents, strict=True)]
            )
            if not spare.any():
                return None
            chosen = int(self._rng.choice(len(tours), p=spare / spare.sum()))
            tours[chosen : chosen + 1] = self._cut(tours[chosen], agents[chosen])
        return self._with_agents(
            tours, sum(agents), noise=0.0 if self._rng.random() < 1 - _NOISY_SHARING else _LOAD_NOISE
        )

    def _join(self, tours: Sequence[Ints], first: int) -> tuple[int, Ints] | None:
        """Return the number of a tour near tour `first`, and the two joined, or None if none is in reach."""
        ticks, own = self._demand.ticks, tours[first]
        points = self._sample(len(own))
        tails, heads = own[points - 1, None], own[points, None]
        options = []
        for second, other in enumerate(tours):
            if second != first:
                entries = self._sample(len(other))
                exits, starts = other[entries - 1], other[entries]
                added = (
                    ticks[tails, starts] + ticks[exits, heads] - ticks[tails, heads] - ticks[exits, starts]
                )
                row, column = divmod(int(added.argmin()), len(entries))
                options.append((int(added[row, column]), second, points[row], entries[column]))
        options = sorted(option for option in options if option[0] < UNREACHABLE // 2)
        if not options:
            return None
        _, second, point, entry = options[int(self._rng.random() ** 3 * min(len(options), _JOIN_AMONG))]
        other = tours[second]
        return second, np.concatenate((own[:point], other[entry:], other[:entry], own[point:]))

    def _cut(self, tour: Ints, agents: int) -> tuple[Ints, Ints]:
        """Cut a tour in two, in a random way.

        The parts are one stop and the rest, or the more and the less urgent stops, or two arcs whose lengths
        suit whole numbers of agents.
        """
        ticks, urgency = self._demand.ticks, self._demand.urgency[tour]
        if self._rng.random() < _CUT_OFF_ONE:
            seed = int(self._rng.integers(len(tour)))
            return tour[seed : seed + 1], np.delete(tour, seed)
        if urgency.min() < urgency.max() and self._rng.random() < _CUT_BY_URGENCY:
            urgent = urgency > self._rng.choice(np.unique(urgency)[:-1])
            return tour[urgent], tour[~urgent]
        along = np.cumsum(ticks[np.roll(tour, 1), tour])
        points = self._sample(len(tour))
        first, end = (points[index] for index in np.triu_indices(len(points), 1))
        # For each pair of points, these are the lengths of the two closed tours that a cut there gives.
        inner = along[end - 1] - along[first] + ticks[tour[end - 1], tour[first]]
        skipped = along[end] - along[first] + ticks[tour[first - 1], tour[first]]
        outer = along[-1] - skipped + ticks[tour[first - 1], tour[end]]
        share = np.clip(np.round(agents * inner / (inner + outer)), 1, agents - 1)
        load = np.maximum(inner / share, outer / (agents - share))
        pick = int(np.argmin(load * (1 + self._rng.random() ** 2 * self._rng.random(len(load)))))
        return tour[first[pick] : end[pick]], np.concatenate((tour[: first[pick]], tour[end[pick] :]))

    def _cut_evenly(self, split: Split, number: int) -> Split:
        """Cut the tours into up to `number` arcs, whose lengths are in proportion to their agents."""
        tours: list[Ints] = []
        counts: list[int] = []
        for tour, agents in zip(split.tours, split.agents, strict=True):
            wanted = max(1, number * agents // sum(split.agents))
            parts = min(wanted, len(tour), agents // self._needed(tour))
            shares = np.diff(np.arange(parts + 1) * agents // parts)
            turned = np.roll(tour, int(self._rng.integers(len(tour))))
            along = np.cumsum(self._demand.ticks[np.roll(turned, 1), turned])
            ends = np.searchsorted(along, np.cumsum(shares[:-1]) / agents * along[-1])
            spare = np.clip(np.maximum.accumulate(ends - np.arange(1, parts)), 0, len(tour) - parts)
            tours += np.split(turned, spare + np.arange(1, parts))
            counts += shares.tolist()
        return Split(tuple(tours), tuple(counts))

    def _with_agents(self, tours: Sequence[Ints], agents: int, noise: float) -> Split | None:
        """Share the agents among the tours by their loads, each multiplied by some log-normal `noise`."""
        ticks, urgency = self._demand.ticks, self._demand.urgency
        loads = np.array([ticks[tour[:-1], tour[1:]].sum() + ticks[tour[-1], tour[0]] for tour in tours])
        loads = loads * [urgency[tour].max() for tour in tours] * self._rng.lognormal(0, noise, len(tours))
        counts = share_agents(loads, [self._needed(tour) for tour in tours], agents)
        return None if counts is None else Split(tuple(tours), counts)

    def _needed(self, tour: Ints) -> int:
        return max(1, int(self._demand.needed[tour].max()))

    def _sample(self, size: int) -> Ints:
        """Return the indices of a tour at which it may be cut or joined, in order."""
        return np.arange(size) if size <= _SAMPLE else np.sort(self._rng.choice(size, _SAMPLE, replace=False))


def share_agents(loads: Floats, needed: Sequence[int], agents: int) -> tuple[int, ...] | None:
    """Give each tour the agents that it needs, and each further agent to the tour with the highest load.

    Return None if the agents are too few.
    """
    counts = np.array(needed)
    if counts.sum() > agents:
        return None
    for _ in range(agents - counts.sum()):
        counts[np.argmax(loads / counts)] += 1
    return tuple(counts.tolist())


def _tours_of(links: Records) -> tuple[Ints, ...]:
    """Return the tours that the linked lists hold."""
    following = links["next"].tolist()
    tours = []
    for first in np.unique(links["tour"], return_index=True)[1].tolist():
        tour = [first]
        while following[tour[-1]] != first:
            tour.append(following[tour[-1]])
        tours.append(np.array(tour))
    return tuple(tours)
