"""The values that the default search reaches. Each job runs on one thread."""

import statistics
from collections.abc import Sequence
from contextlib import suppress

import networkx as nx
import numpy as np

from benchmarks.jobs import Solved, label, map_name, solve
from benchmarks.run import Case, Run
from ftrv_pipeline import FtrvError, read_map
from ftrv_pipeline.paper.rows import ROUNDING, ROWS

NEAR_BEST = 1.02
"""A heuristic search is asked to come within this factor of the best value known."""
MOST_SPREAD = 0.03
"""If seeds differ by less than this, one run is enough for a user."""
FIVE_SEEDS = range(5)
RANDOM_GRAPHS = 20
CLEARANCE, DWELL = 3, 60
FIGURES = ("Value", "Fixed routes", "Bound", "CPU s")


def _figures(seeds: Sequence[Solved]) -> list[float | None]:
    """Return the cells of `FIGURES`, for the worst seed."""
    worst = max(seeds, key=lambda one: one.value)
    return [worst.value, worst.routes, worst.bound, round(worst.seconds, 1)]


def _check_known_values(run: Run, case: Case, seeds: Sequence[Solved]) -> None:
    """A case may give a `target` to reach, or a `best_known` value to come near."""
    most = min(float(case.get("target", "inf")), NEAR_BEST * float(case.get("best_known", "inf")))
    run.target(max(one.value for one in seeds) <= most, f"`{label(case)}` reaches {most:.4g}.")


def _percent_range(shares: Sequence[float]) -> str:
    return f"{100 * min(shares):.0f} to {max(shares):.0%}"


def rows(run: Run) -> None:
    """No row may be worse than the paper's, or far from the best value known."""
    chosen = run.chosen(ROWS)
    outcomes = solve(run, [{"row": row.number} for row in chosen])
    show = run.table("Row", "Paper", "Best known", *(f"Seed {seed}" for seed in run.seeds), "CPU s")
    for row, seeds in zip(chosen, outcomes, strict=True):
        values = [one.value for one in seeds]
        show(row.number, row.paper_value, row.best_known, *values, _figures(seeds)[-1])
        most = min(row.paper_value + ROUNDING, NEAR_BEST * row.best_known)
        run.target(max(values) <= most, f"Row {row.number} reaches {most:.4g}.")


def maps(run: Run) -> None:
    """The best values known of the two TSPLIB cases are their published optima."""
    cases = run.cases("maps", tick=1, objective="resilient", alpha=0)
    outcomes = solve(run, cases)
    show = run.table("Map", "Agents", "Objective", "`alpha`", *FIGURES)
    for case, seeds in zip(cases, outcomes, strict=True):
        show(map_name(case), case["agents"], f"`{case['objective']}`", case["alpha"], *_figures(seeds))
        _check_known_values(run, case, seeds)


def randomised(run: Run) -> None:
    """A case with a deadline is against an intruder, and any other has `objective=patrol`."""
    cases = run.cases("randomised", tick=1, objective="patrol", faults=0)
    outcomes = solve(run, cases)
    show = run.table("Map", "Tick", "Agents", "Faults", "Deadline", *FIGURES)
    gains, chances = [], []
    for case, seeds in zip(cases, outcomes, strict=True):
        value, routes, *_ = figures = _figures(seeds)
        show(map_name(case), case["tick"], case["agents"], case["faults"], case.get("deadline"), *figures)
        _check_known_values(run, case, seeds)
        if "deadline" not in case:
            gains.append(1 - value / routes)
        elif routes == 1:
            chances.append(value)
    if gains and chances:
        run.headline = (
            f"With unequal weights, the value is {_percent_range(gains)} under that of the best fixed routes"
            f" found. An intruder who always beats those routes wins only {_percent_range(chances)} of"
            " the time."
        )


def seeds(run: Run) -> None:
    """The spread is the share by which the worst seed's value exceeds the best one's."""
    cases, numbers = run.cases("seeds", tick=1, objective="patrol"), run.options.seeds or FIVE_SEEDS
    outcomes = solve(run, cases, numbers)
    show = run.table("Map", "Tick", "Agents", "Deadline", *(f"Seed {seed}" for seed in numbers), "Spread")
    for case, solved in zip(cases, outcomes, strict=True):
        values = [one.value for one in solved]
        spread = max(values) / min(values) - 1
        show(map_name(case), case["tick"], case["agents"], case.get("deadline"), *values, f"{spread:.1%}")
        run.target(
            spread <= MOST_SPREAD, f"The seeds of `{label(case)}` differ by at most {MOST_SPREAD:.0%}."
        )


def _without_and_with(run: Run, cases: list[Case], **setting: float) -> list[tuple[Solved, Solved]]:
    """Solve each case as it is and with the setting, by the first seed."""
    outcomes = [one for (one,) in solve(run, cases + [case | setting for case in cases], run.seeds[:1])]
    return list(zip(outcomes, outcomes[len(cases) :], strict=False))


def clearance(run: Run) -> None:
    """The loss is given apart for objectives in which a fault counts, since it is far higher there."""
    cases = run.cases("clearance", tick=1, alpha=0)
    pairs = _without_and_with(run, cases, clearance=CLEARANCE)
    show = run.table("Map", "Agents", "`alpha`", "Value without", "With", "Loss", "CPU s without", "With")
    losses: dict[str, list[float]] = {}
    for case, (free, clear) in zip(cases, pairs, strict=True):
        loss, seconds = clear.value / free.value - 1, (round(free.seconds, 1), round(clear.seconds, 1))
        show(map_name(case), case["agents"], case["alpha"], free.value, clear.value, f"{loss:z.1%}", *seconds)
        losses.setdefault("a fault counts" if float(case["alpha"]) else "no fault counts", []).append(loss)
        _check_known_values(run, case, [clear])
        run.target(clear.seconds <= 3 * free.seconds, f"`{label(case)}` takes at most three times as long.")
    run.headline = " ".join(
        f"Where {kind}, a plan free of collisions loses {statistics.median(shares):z.0%} in the median of"
        f" {len(shares)} cases, and {max(shares):z.0%} in the worst."
        for kind, shares in losses.items()
    )
    run.say(run.headline)


def dwell(run: Run) -> None:
    """An inspection is one edge for the search, so its length should hardly matter."""
    cases = run.cases("dwell", tick=1, alpha=0, optimiser="search")
    pairs = _without_and_with(run, cases, dwell=DWELL)
    show = run.table("Map", "Agents", "`alpha`", "Optimiser", "CPU s without", f"With {DWELL} ticks of dwell")
    for case, (plain, slow) in zip(cases, pairs, strict=True):
        seconds = round(plain.seconds, 1), round(slow.seconds, 1)
        show(map_name(case), case["agents"], case["alpha"], f"`{case['optimiser']}`", *seconds)
        run.target(slow.seconds <= 2 * plain.seconds, f"`{label(case)}` takes at most twice as long.")


def _random_case(number: int) -> Case:
    """Make a random tree of 6 to 12 vertices with up to three more edges, and settings like the paper's."""
    rng = np.random.default_rng([2023, number])
    size = int(rng.integers(6, 13))
    network = nx.random_labeled_tree(size, seed=int(rng.integers(2**31)))
    network.add_edges_from(rng.choice(size, 2, replace=False).tolist() for _ in range(rng.integers(4)))
    kappa, alpha = [(0, 0), (0, 0), (0.1, 0), (0, 0.1)][number % 4]
    team = {"coordinated": False, "memory": 2} if number % 5 == 4 else {"memory": 2 + number % 2}
    return {"graph": number, "edges": list(network.edges), "agents": 2, "kappa": kappa, "alpha": alpha} | team


def random(run: Run) -> None:
    """The default budget should be enough on nine graphs of ten."""
    cases = [_random_case(number) for number in run.chosen(range(1, RANDOM_GRAPHS + 1))]
    pairs = _without_and_with(run, cases, effort=10)
    show = run.table("Graph", "Default", "CPU s", "Ten times", "CPU s", "Gap")
    for case, (usual, long) in zip(cases, pairs, strict=True):
        gap = usual.value / long.value - 1
        show(case["graph"], usual.value, usual.seconds, long.value, long.seconds, f"{gap:.1%}")
    close = sum(usual.value <= NEAR_BEST * long.value for usual, long in pairs)
    run.target(close >= 0.9 * len(cases), "Nine graphs of ten come within 2% of the longer search.")


def every_map(run: Run) -> None:
    """Plan for 3 agents with alpha 0.5 on every file that reads as a map."""
    names = []
    for file in sorted(run.options.maps.rglob("*.*")):
        with suppress(FtrvError):
            read_map(file, largest_component=True)
            names.append(file.name)
    if not names:
        raise SystemExit(f"{run.options.maps} holds no map. Add --fetch, or name a folder with --maps.")
    cases = [
        {"map": name, "largest_component": True, "agents": 3, "alpha": 0.5} for name in run.chosen(names)
    ]
    outcomes = solve(run, cases)
    show = run.table("Map", *FIGURES)
    for case, solved in zip(cases, outcomes, strict=True):
        show(case["map"], *_figures(solved))
        run.target(
            all(one.value <= one.routes for one in solved), f"{case['map']} is no worse than its routes."
        )


def intruder(run: Run) -> None:
    """The map is the matrix of travel times of github.com/conhugh/RoSSO, saved as a table of edges."""
    (solved,) = solve(run, [{"map": "san_francisco.csv", "agents": 1, "deadline": 20}])
    run.table(*FIGURES)(*_figures(solved))
    run.target(max(one.value for one in solved) < 0.85, "The plan beats the uniform random walk.")
