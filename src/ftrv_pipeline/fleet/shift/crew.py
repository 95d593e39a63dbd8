"""Choosing the robots of a shift: how many it takes, and where they start.

To keep n roles filled takes more than n (1 + charge / run) robots, since a robot must spend the share
charge / (run + charge) of its time on a dock. The ways to and from the docks take time as well, and how much
depends on the traffic. So each number of robots, from that bound on, is tried on some reliefs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count, islice, pairwise

from ftrv_pipeline.base.errors import InputError, NoPlanError
from ftrv_pipeline.fleet.itinerary import time_of
from ftrv_pipeline.fleet.shift.relay import Crew, Relay
from ftrv_pipeline.fleet.shift.settings import Battery, Start
from ftrv_pipeline.fleet.shift.site import ShiftSite
from ftrv_pipeline.graphs.names import listing

LEAST_RELIEFS = 12
"""A round of a trial has one relief for each robot, but at least so many, since the ways differ in length."""
MOST_ROUNDS = 10
"""A trial whose outcome is close goes on for so many rounds, in which a slow loss of charge shows."""
LONGEST_RUN = 100
"""A trial shortens a battery to so many round trips and laps. The ways then still cost only about 1%."""
FIRST_CHARGES = (0.0, 0.5, 1.0)
"""Robots that start too low to keep the roles filled first charge to the least of these that serves."""


def choose_crew(
    site: ShiftSite,
    battery: Battery,
    seed: int,
    names: Sequence[str] | None,
    starts: Mapping[str, Start],
    withdrawals: Mapping[str, int],
) -> Crew:
    """Return the named robots, or else the fewest that serve. Refuse too few robots or docks."""
    _check_reach(site, battery)
    roles, leaving = len(site.territories), len(withdrawals)
    least = math.floor(roles * (1 + battery.charge / battery.run) + 1e-9) + 1 + leaving
    standing = [(start.place, start.place) for start in starts.values()]
    free = [dock for dock in site.docks if not site.in_the_way(dock, standing)]
    most = min(len(starts) + len(free), roles + len(site.docks))

    def crew_of(size: int) -> Crew:
        invented = (name for number in count() if (name := f"r{number}") not in (names or ()))
        robots = (*(names or ()), *islice(invented, size - len(names or ())))
        on_docks = map(Start, free)
        places, charges = zip(*(starts.get(robot) or next(on_docks) for robot in robots), strict=True)
        return Crew(robots, places, charges, battery)

    needed, last_error = max(least, len(names or ())), None
    while needed <= most:
        try:
            if _serves(site, crew_of(needed), leaving, seed):
                break
            last_error = None
        except NoPlanError as error:
            last_error = error
        needed += 1
    if last_error and needed > most:
        raise last_error
    after = f", of which {leaving} will be withdrawn" if leaving else ""
    if needed > most:
        docks = len(site.docks) + needed - most
        bound = "has" if needed == len(names or ()) else "needs at least"
        raise InputError(
            f"The shift {bound} {needed} robots{after}. They need {docks} docks, and the plan has"
            f" {len(site.docks)}. Plan again with more graph.docks, or use batteries that run longer."
        )
    if names is not None and needed > len(names):
        raise InputError(
            f"To keep {roles} on patrol, the shift needs {needed} robots{after}, but it has {len(names)}."
            f" Add {needed - len(names)}, and name them all with --robots."
        )
    crew = crew_of(needed)
    if unknown := [robot for robot in withdrawals if robot not in crew.names]:
        raise InputError(f"There is no robot {unknown[0]!r} to withdraw. Name one of {listing(crew.names)}.")
    crew = replace(crew, withdrawals={crew.names.index(robot): tick for robot, tick in withdrawals.items()})
    if min(crew.charges) == 1:
        return crew
    patient = (replace(crew, first_charge=charge) for charge in FIRST_CHARGES)
    return next((one for one in patient if _recovers(site, one, seed)), crew)


def _serves(site: ShiftSite, crew: Crew, leaving: int, seed: int) -> bool:
    """Return whether robots that start full spend enough time on the docks, with the last few withdrawn."""
    run, charge, reserve = crew.battery
    scale = min(_longest_run(site) / run, 1)
    staying = len(crew.names) - leaving
    full = replace(
        crew,
        charges=(1.0,) * len(crew.names),
        battery=Battery(run * scale, charge * scale, reserve),
        withdrawals=dict.fromkeys(range(staying, len(crew.names)), 0),
    )
    relay, roles = Relay(site, full, seed, thorough=False), len(site.territories)
    latest = [(0, start) for start in crew.starts]
    docked = elapsed = 0
    one_round, spare_time = max(staying, LEAST_RELIEFS), 0.0
    while relay.reliefs < roles + MOST_ROUNDS * one_round:
        paths = relay.advance(relay.now + relay.notice)
        if relay.shortages or (relay.on_duty is None and relay.now > (run + charge) * scale):
            return False
        # The first relief of each role comes early, so the measurement begins after those.
        if relay.reliefs > roles:
            legs = (leg for robot in range(staying) for leg in pairwise([latest[robot], *paths[robot]]))
            docked += sum(b - a for (a, tail), (b, head) in legs if tail == head and tail in site.docks)
            elapsed += relay.notice
        latest = [path[-1] if path else before for path, before in zip(paths, latest, strict=True)]
        spare_time = docked - elapsed * staying * charge / (run + charge)
        on_ways = elapsed * (staying - roles) - docked
        if relay.reliefs >= roles + one_round and spare_time > on_ways:
            return True  # The batteries would last even if the ways took twice as long.
    return spare_time >= 0


def _recovers(site: ShiftSite, crew: Crew, seed: int) -> bool:
    """Return whether robots that start part charged keep the roles filled until each was relieved twice."""
    relay = Relay(site, crew, seed, thorough=False)
    try:
        while (
            relay.reliefs < 2 * len(crew.names) and relay.now < 2 * _longest_run(site) and not relay.shortages
        ):
            relay.advance(relay.now + relay.notice)
    except NoPlanError:
        return False
    return not relay.shortages


def _longest_run(site: ShiftSite) -> int:
    return max(LONGEST_RUN, 10 * len(site.territories)) * (
        site.simulator.lap + 2 * (site.reach + site.margin)
    )


def _check_reach(site: ShiftSite, battery: Battery) -> None:
    """Refuse a battery that does not last from the nearest dock to some vertex of the plan and back."""
    graph, home = site.graph, site.ticks_to(site.docks)
    out = [site.ticks_from(dock) for dock in site.docks]
    trips = {
        vertex: min(ticks[vertex] for ticks in out) + home[vertex]
        for territory in site.territories
        for vertex in territory
    }
    farthest = max(trips, key=trips.__getitem__)
    if trips[farthest] > (usable := (1 - battery.reserve) * battery.run):
        raise InputError(
            f"A battery lasts for {usable * graph.tick:g} down to its reserve, but the way from a dock to"
            f" {farthest!r} and back takes {time_of(graph, int(trips[farthest])):g}. Check --run, which is in"
            " the map's unit of time, or add a dock near there."
        )
