"""Plans beside the field's policies on the field's maps, and the time and memory of simulating a policy."""

import math
import time
from pathlib import Path

from benchmarks.jobs import map_name
from benchmarks.run import Run
from benchmarks.timing import alone, peak_megabytes
from ftrv_pipeline import Agents, Objective, Problem, read_map, simulate, synthesise
from ftrv_pipeline.policies.choice import BUILT_IN
from ftrv_pipeline.policies.comparison import TIE
from ftrv_pipeline.policies.view import View

PLANS = {"`objective=average`": Objective("average"), "`alpha=0.5`": Objective(alpha=0.5)}
WATCH = {"duration": 40_000, "warm_up": 5_000, "runs": 5}
COLUMNS = ("Mean idleness", "Worst idleness", "Mean with a fault", "Worst with a fault")
CLOSE = 0.1
"""A baseline that is within this share of a plan is called close."""

DAY, DAYS, AGENTS = 86_400, 8, 8
MOST_SECONDS, MOST_GROWTH = 1.0, 3.0
"""A day may take so many CPU seconds, and eight days so many MB more, which is only noise."""

Figure = tuple[float, float]
"""A sampled figure comes with the half width of its interval."""


def baselines(run: Run) -> None:
    """Give every patrol's figures, and then the best baseline beside the better of the two plans."""
    cases = run.cases("baselines", tick=1)
    show, summary = run.table("Map", "Agents", "Patrol", *COLUMNS), []
    for case in cases:
        graph, agents = read_map(run.file(case["map"]), tick=float(case["tick"])), int(case["agents"])
        rows = {}
        for name, objective in PLANS.items():
            plan = synthesise(Problem(graph, Agents(agents), objective), seed=run.seeds[0])
            rows[f"Plan for {name}"] = _figures(plan.strategy)
        plans = list(rows)
        rows |= {f"`{name}`": _figures(name, graph=graph, agents=agents) for name in BUILT_IN}
        for name, figures in rows.items():
            show(map_name(case), agents, name, *map(_with_interval, figures))
        if case is cases[0]:
            example = _example(f"With {agents} agents on {map_name(case)}", rows[plans[0]], rows)
        columns = [{name: figures[at][0] for name, figures in rows.items()} for at in range(len(COLUMNS))]
        summary.append([map_name(case), agents, *(_best_baseline(column, plans) for column in columns)])
    run.say(example)
    run.say("The best baseline in each column, and how far it lies above the better of the two plans:")
    show = run.table("Map", "Agents", *COLUMNS)
    for cells in summary:
        show(*(cell[0] if isinstance(cell, tuple) else cell for cell in cells))
    excess = [cell[1] for cells in summary for cell in cells[2:]]
    wins, ties = sum(one < -TIE for one in excess), sum(abs(one) <= TIE for one in excess)
    close = sum(TIE < one <= CLOSE for one in excess)
    run.say(
        f"Of these {len(excess)} figures, a baseline wins {wins}, equals the plan in {ties}, and is within"
        f" {CLOSE:.0%} of it in {close} more."
    )


def _figures(patrol: object, **site: object) -> list[Figure]:
    seen = [simulate(patrol, faulty=faulty, **site, **WATCH) for faulty in ([], [0])]
    return [
        (getattr(one, name), one.confidence[name][1] - getattr(one, name))
        for one in seen
        for name in ("mean_idleness", "worst_idleness")
    ]


def _example(opening: str, plan: list[Figure], rows: dict[str, list[Figure]]) -> str:
    ours, sebs, cyclic = (
        [f"{one[0][0]:.1f}", f"{one[3][0]:,.0f}"] for one in (plan, rows["`sebs`"], rows["`cyclic`"])
    )
    return (
        f"{opening}, the plan for `objective=average` has a mean idleness of {ours[0]} against {sebs[0]} for"
        f" SEBS, and with a fault a longest gap of {ours[1]} against {sebs[1]}. A plain cyclic tour has"
        f" {cyclic[0]} and {cyclic[1]}."
    )


def _with_interval(figure: Figure) -> str:
    value, error = figure
    if math.isinf(value):
        return "endless"
    return f"{value:.1f} ± {error:.1f}" if value < 1000 else f"{value:,.0f} ± {error:,.0f}"


def _best_baseline(column: dict[str, float], plans: list[str]) -> tuple[str, float]:
    """Return the words for the lowest baseline, and the share by which it lies above the lowest plan."""
    best = min((name for name in column if name not in plans), key=column.get)
    excess = column[best] / min(column[name] for name in plans) - 1
    words = "equal" if abs(excess) <= TIE else f"{excess:+.1%}"
    return f"**{best}, {words}**" if excess < -TIE else f"{best}, {words}", excess


class FirstNeighbour:
    """This is the baseline of the speed: a policy that does no work, so that only the runner takes time."""

    def choose(self, view: View) -> str:
        """Return the first neighbour."""
        return next(iter(view.neighbours))


def policies(run: Run) -> None:
    """Each policy has a process of its own, whose peak memory is read after one day and after eight more."""
    path = run.file("broughton.graph")
    show = run.table("Policy", "CPU s for a day", "Peak MB after a day", f"After {DAYS} days")
    for policy in run.chosen([*BUILT_IN, FirstNeighbour]):
        (seconds, after_day), peak = alone(_days, path, policy)
        is_built_in = isinstance(policy, str)
        name = f"`{policy}`" if is_built_in else "One that always takes the first neighbour"
        show(name, round(seconds, 2), round(after_day), round(peak))
        run.target(seconds < MOST_SECONDS or not is_built_in, f"A day of {name} takes under a second.")
        run.target(peak - after_day < MOST_GROWTH, f"The memory of {name} does not grow with the duration.")


def _days(path: Path, policy: object) -> tuple[float, float]:
    graph = read_map(path, tick=1)
    simulate(policy, graph=graph, agents=AGENTS, duration=1)  # This loads the libraries and the kernels.
    began = time.process_time()
    simulate(policy, graph=graph, agents=AGENTS, duration=DAY)
    seconds, after_day = time.process_time() - began, peak_megabytes()
    simulate(policy, graph=graph, agents=AGENTS, duration=DAYS * DAY)
    return seconds, after_day
