"""Collisions found the slow way: every joint state, tick by tick, with the recent past carried along."""

import itertools


def brute_force(strategy, margin):
    """The vertices, as (v,), and the lanes where two agents can be at most `margin` ticks apart."""
    edges = strategy.graph.edges

    def choices(team, state):
        at, memory = state
        forced = [(tuple(place[1] for place in at if not isinstance(place, str)), memory, 1)]
        for heads, following, _ in team.rules.get(state, forced):
            places, held = [], []
            for place, head in zip(at, heads, strict=True):
                tail, done = (place, 0) if isinstance(place, str) else (place[0], place[2])
                places.append(head if done + 1 == edges[tail, head] else (tail, head, done + 1))
                held.append(frozenset({(tail, head), (tail, tail) if done == 0 else (tail, head)}))
            yield (tuple(places), following), held

    queue = [(tuple(team.start for team in strategy.teams), ())]
    seen, found = set(queue), set()
    for states, past in queue:
        for choice in itertools.product(*map(choices, strategy.teams, states)):
            now = tuple(own for _, held in choice for own in held)
            for then, (i, j) in itertools.product((*past, now), itertools.permutations(range(len(now)), 2)):
                found |= {tuple(sorted({a, b})) for a, b in now[i] if (b, a) in then[j]}
            following = tuple(state for state, _ in choice), (now, *past)[:margin]
            if following not in seen:
                seen.add(following)
                queue.append(following)
    return found
