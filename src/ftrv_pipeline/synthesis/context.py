"""What an optimiser is given for one job, and through which it hands in strategies."""

import math
import threading
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from ftrv_pipeline.base.checks import at_least, number, optional, refuse, whole
from ftrv_pipeline.base.errors import NoPlanError
from ftrv_pipeline.bounds.lower_bound import lower_bound
from ftrv_pipeline.evaluation.exact import strategy_value
from ftrv_pipeline.problem import Problem
from ftrv_pipeline.routing.clearance.crowding import SmallerFleet, try_smaller_fleets
from ftrv_pipeline.routing.clearance.planner import clear_routes
from ftrv_pipeline.routing.clearance.reasons import none_found
from ftrv_pipeline.routing.planner import plan_routes
from ftrv_pipeline.routing.route_set import RouteSet
from ftrv_pipeline.strategies.inspections import on_map
from ftrv_pipeline.strategies.strategy import Strategy
from ftrv_pipeline.synthesis.incumbent import Incumbent, describe
from ftrv_pipeline.synthesis.result import meets
from ftrv_pipeline.synthesis.suitability import suited

# Under a time limit, fixed routes leave the rest of it to the descents.
_ROUTES_SHARE = 0.5
# Under a time limit, the bound gets this share of it.
_BOUND_SHARE = 0.05
# The share of a search's progress that its routes stand for.
_ROUTES_PROGRESS = 0.1


class Context:
    """The second argument of an optimiser's `run`. `synthesise` makes it.

    Attributes:
        rng: The job's seeded `numpy.random.Generator`.
        threads: How many threads the job may keep busy.
        checkpoint: A file that is the optimiser's to write, or None. A job that is resumed finds it again.
    """

    def __init__(
        self, problem: Problem, incumbent: Incumbent, seed: int, threads: int, checkpoint: Path | None
    ) -> None:
        self._problem, self.incumbent = problem, incumbent
        self._routes_rng, self.rng = np.random.default_rng(seed).spawn(2)
        self.threads, self.checkpoint = threads, checkpoint
        self.route_sets: list[RouteSet] | None = None
        self.smaller_fleet = SmallerFleet()
        self.offers, self.routes_were_cut = 0, False
        self._lock, self._reported = threading.Lock(), False

    def offer(self, strategy: Strategy) -> float:
        """Hand in a strategy. The best one is the job's result.

        Returns:
            Its exact value, which is `math.inf` if a wait never ends.

        Raises:
            FtrvError: It does not suit the problem's map, agents or memory cap, has a conflict under
                `agent.clearance`, or is too large to evaluate.
        """
        strategy = suited(self._problem, strategy, "The strategy that was offered")
        with self._lock:
            self.offers += 1
            value = self.consider(strategy)
            # Until an optimiser reports its steps, each offer is one.
            self.incumbent.note(int(not self._reported), None, None)
        return value

    def should_stop(self) -> bool:
        """Return whether a signal has come or the time limit has passed. Return from `run` soon after."""
        return self.incumbent.interrupted()

    def report(self, loss: float | None = None, *, steps: int = 1, done: float | None = None) -> None:
        """Add to the job's curve.

        Args:
            loss: The optimiser's own figure. It is drawn, and never taken for a value.
            steps: The steps made since the last report.
            done: The share of the work that is done, from 0 to 1.
        """
        done = optional(number)("done", done)
        try:
            loss = None if loss is None else float(loss.item() if hasattr(loss, "item") else loss)
        except (TypeError, ValueError, RuntimeError):
            refuse("loss", loss, "a number, or a tensor with one")
        with self._lock:
            counted, self._reported = bool(self.offers and not self._reported), True
            self.incumbent.note(max(at_least(0, whole)("steps", steps) - counted, 0), loss, done)

    def routes(self) -> list[Strategy]:
        """Return good fixed routes that suit the problem, the best first. They are not offered for you."""
        return [on_map(self._problem.graph, plan.strategy) for plan in self.plan_routes() if plan.fits]

    # What follows serves our own optimisers and `synthesise`, and is not public.

    @cached_property
    def bound(self) -> float | None:
        """A proved lower bound on the value of any strategy."""
        return lower_bound(self._problem, _BOUND_SHARE * self.incumbent.time_limit)

    @property
    def best_routes(self) -> RouteSet | None:
        """The best routes that have been planned within the memory cap."""
        return next((plan for plan in self.route_sets or () if plan.fits), None)

    def consider(self, strategy: Strategy) -> float:
        """Return the exact value of a strategy that suits the problem, and keep it if it is the best."""
        value, incumbent = strategy_value(strategy, self._problem.ground), self.incumbent
        if incumbent.prefers(
            strategy, value, value < (incumbent.best if strategy.graph.dwell else incumbent.value)
        ):
            incumbent.keep(strategy, value, describe(strategy.teams))
        return value

    def winner(self) -> tuple[Strategy, str] | None:
        """Return the best strategy, on the map, and its kind."""
        incumbent = self.incumbent
        planned = incumbent.strategy and on_map(self._problem.graph, incumbent.strategy)
        if incumbent.on_map:
            value, offered = incumbent.on_map
            if planned is None or value < strategy_value(planned, self._problem.ground):
                return offered, describe(offered.teams)
        return (planned, incumbent.kind) if planned else None

    def routes_value(self) -> float | None:
        """Return the value of the best routes on the map, where a stay at an entrance may add a visit."""
        if (
            (best := self.best_routes)
            and self._problem.graph.dwell
            and self._problem.agents.clearance is not None
        ):
            return strategy_value(on_map(self._problem.graph, best.strategy), self._problem.ground)
        return best.value if best else None

    def plan_routes(
        self, effort: float = 1.0, *, time_share: float = _ROUTES_SHARE, compete: bool = False
    ) -> list[RouteSet]:
        """Return the job's routes, which are planned only once.

        If they `compete`, the best is offered to the incumbent, and meeting the bound ends their search.
        """
        incumbent = self.incumbent
        if compete:
            incumbent.bound = self.bound
        optimal, share = False, 0.0 if not compete else 1.0 if time_share == 1 else _ROUTES_PROGRESS

        def report(done: float) -> None:
            incumbent.advance(0, np.zeros(0), max(share * done, incumbent.time_spent))

        def offer(routes: RouteSet) -> None:
            nonlocal optimal
            if compete and incumbent.prefers(routes.strategy, routes.value, routes.value <= incumbent.value):
                incumbent.keep(routes.strategy, routes.value, routes.kind)
                optimal = meets(routes.value, incumbent.bound)

        def over(limit: float) -> bool:
            self.routes_were_cut |= incumbent.time_spent > limit
            return incumbent.interrupted() or incumbent.time_spent > limit

        def note_optimal(routes: RouteSet) -> None:
            nonlocal optimal
            optimal = meets(routes.value, incumbent.bound)

        if self.route_sets is None:
            # Routes that must be kept clear are not yet plans, and leave half the time for that.
            clearing = self._problem.agents.clearance is not None and self._problem.agents.count > 1
            plans = plan_routes(
                incumbent.problem,
                self._routes_rng,
                effort=effort,
                should_stop=lambda: optimal or over(time_share / (1 + clearing)),
                offer=note_optimal if clearing else offer,
                report=report,
                out_of_time=incumbent.interrupted,
            )
            problem, rng, stopped = incumbent.problem, self._routes_rng, partial(over, time_share)
            clear = clear_routes(problem, plans, rng, effort=effort, should_stop=stopped)
            self.route_sets, self.smaller_fleet = try_smaller_fleets(
                problem, plans, clear, rng, effort=effort, should_stop=stopped
            )
        if best := self.best_routes:
            offer(best)
        report(0.0)
        return self.route_sets

    def require_plan(self, other_remedy: str = "") -> None:
        """Say why one of our optimisers has found nothing, if that is so."""
        if self.incumbent.best < math.inf:
            return
        if self.incumbent.status != "finished":
            raise NoPlanError(
                "The search ended before it had a plan. Give it more time, or set agent.memory=auto."
            )
        if self._problem.agents.clearance is not None and self._problem.agents.count > 1:
            raise NoPlanError(f"{none_found(self._problem)} {self.smaller_fleet.advice}".strip())
        if self.route_sets:
            raise NoPlanError(
                f"No plan was found within agent.memory. Raise it or set it to auto{other_remedy}."
            )
        raise NoPlanError(
            "No plan with a finite value was found. Check that the agents can keep visiting every target,"
            " and that the formula is defined for every wait."
        )
