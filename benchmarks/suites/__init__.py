"""The list of suites. Each is a function of its own name, which takes a `Run`, in a module of this folder."""

from typing import NamedTuple


class Suite(NamedTuple):
    """Where a suite's code is, what it measures, and which options it honours."""

    module: str
    purpose: str
    page: str | None = None
    """The page of `docs/` that holds the suite's table, if any does."""
    takes_cases: bool = False
    takes_release: bool = False


def _plans(purpose: str, page: str | None = None, *, takes_cases: bool = True) -> Suite:
    return Suite("plans", purpose, page, takes_cases, takes_release=True)


RESULTS, SPEED = "results.md", "speed.md"
SUITES = {
    "tables": Suite("paper_tables", "The paper's rows by our search and by the paper's algorithm", RESULTS),
    "rows": _plans("The paper's rows beside the best values known", takes_cases=False),
    "maps": _plans("Real maps on which all places count alike", RESULTS),
    "randomised": _plans("Real maps with weights or an intruder", RESULTS),
    "seeds": _plans("How far five seeds differ, with weights or an intruder", RESULTS),
    "clearance": _plans("What it costs to keep robots apart", RESULTS),
    "random": _plans("The default budget beside ten times as much, on random graphs", takes_cases=False),
    "every_map": _plans("A plan on every map in the folder of --maps", takes_cases=False),
    "intruder": _plans("One agent against an intruder in San Francisco", takes_cases=False),
    "dwell": _plans("What long inspections cost the search", SPEED),
    "baselines": Suite(
        "baselines", "Plans beside the field's policies, with and without a fault", RESULTS, True
    ),
    "policies": Suite("baselines", "The time and memory of a simulated day of each policy", "comparing.md"),
    "families": Suite("families", "The optimisers on random graphs, with a paired test", RESULTS),
    "driving": Suite("driving", "Ten laps of the office by simulated VDA 5050 vehicles", "driving.md"),
    "count": Suite(
        "fewest_agents", "The fewest agents that keep an interval, and the time to find them", "intervals.md"
    ),
    "shifts": Suite("shifts", "A day of reliefs on public maps, with its time and memory", "shifts.md"),
    "steps": Suite("steps", "A gradient step beside dense autograd and SuperLU", SPEED),
    "module": Suite("steps", "A step of a user's own loss beside dense autograd", SPEED),
    "miss": Suite("intruder_steps", "A step against an intruder beside dense autograd", SPEED),
    "growth": Suite("steps", "A step on ever larger chains", SPEED),
    "threads": Suite("searches", "A search on one thread and on two", SPEED),
    "symmetry": Suite("searches", "A search with and without optimiser.symmetric", SPEED),
    "fleets": Suite("searches", "Time and memory as the team and the map grow", SPEED),
    "limits": Suite("searches", "Whether a time limit is kept on very large maps"),
    "evaluation": Suite("evaluation", "Exact values of many independent agents", SPEED),
    "floor_plans": Suite("floor_plans", "Building the roadmap of ever larger floor plans", SPEED),
    "startup": Suite("commands", "How soon the commands answer", SPEED),
    "sweep": Suite("commands", "The sweep of `make run`, with and without compiling", takes_release=True),
    "tracking": Suite("commands", "What tracking costs a job of one minute"),
    "kills": Suite("killed_workers", "A sweep whose workers are killed at random"),
}
