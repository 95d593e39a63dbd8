"""The 27 rows of the paper's Tables 1 to 4, numbered through.

The printed figures are those of Klaška, Kučera, Kurečka, Musil, Novotný and Řehák, "Synthesizing Resilient
Strategies for Infinite-Horizon Objectives in Multi-Agent Systems", IJCAI 2023. `conf/case/` states the same
problems for the pipeline.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ftrv_pipeline.graphs.builtin import paper_g, paper_h, path, triangle
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.problem import Agents, Problem

ROUNDING = 0.005
"""The paper prints two decimals."""


class Printed(NamedTuple):
    """A row's results in the paper."""

    et: float
    sd: float
    et_r: float | None
    """The wait with a fault. It is None where alpha is 0."""
    seconds_per_step: float | None
    """The paper's time on a Ryzen 9 3900X. It is None where the paper says "<0.01"."""


@dataclass(frozen=True)
class PaperRow:
    """A setting, what the paper reached, and the least value known from a search other than this one."""

    number: int
    table: int
    graph: Graph
    agents: Agents
    kappa: float
    alpha: float
    printed: Printed
    best_known: float

    @property
    def problem(self) -> Problem:
        """The row's problem, with its cap on the memory."""
        return Problem(self.graph, self.agents, Objective(kappa=self.kappa, alpha=self.alpha))

    @property
    def paper_value(self) -> float:
        """ET + kappa * sd + alpha * ET_R. The paper prints these maxima, not the objective's value."""
        et, sd, et_r, _ = self.printed
        return round(et + self.kappa * sd + self.alpha * (et_r or 0), 3)


def _autonomous(memory: int) -> Agents:
    return Agents(2, coordinated=False, memory=memory)


ROWS = (
    PaperRow(1, 1, path(5), Agents(2, memory=1), 0, 0, Printed(2.72, 1.30, None, None), 2.588),
    PaperRow(2, 1, path(5), Agents(2, memory=3), 0, 0, Printed(2.00, 1.00, None, 0.02), 2.000),
    PaperRow(3, 1, path(5), Agents(2, memory=3), 0, 0.1, Printed(2.99, 1.80, 8.43, 0.02), 3.466),
    PaperRow(4, 1, path(5), Agents(2, memory=3), 0, 0.5, Printed(3.11, 0.94, 6.79, 0.02), 6.410),
    PaperRow(5, 1, path(5), Agents(2, memory=3), 0, 1, Printed(3.23, 1.00, 6.58, 0.02), 9.746),
    PaperRow(6, 1, path(5), Agents(2, memory=3), 1, 0, Printed(3.00, 0.00, None, 0.02), 3.000),
    PaperRow(7, 1, path(5), _autonomous(2), 0, 0, Printed(2.44, 1.16, None, None), 2.415),
    PaperRow(8, 2, path(7), Agents(2, memory=3), 0, 0, Printed(4.01, 1.97, None, 0.05), 3.755),
    PaperRow(9, 2, path(7), Agents(2, memory=3), 1, 0, Printed(5.00, 0.00, None, 0.05), 5.000),
    PaperRow(10, 2, path(9), Agents(2, memory=3), 0, 0, Printed(5.85, 3.06, None, 0.17), 5.469),
    PaperRow(11, 2, path(9), Agents(2, memory=3), 1, 0, Printed(7.00, 0.00, None, 0.18), 7.000),
    PaperRow(12, 2, path(11), Agents(2, memory=3), 0, 0, Printed(7.76, 4.47, None, 0.61), 7.216),
    PaperRow(13, 2, path(11), Agents(2, memory=3), 1, 0, Printed(9.00, 0.00, None, 0.63), 9.000),
    PaperRow(14, 2, path(13), Agents(2, memory=3), 0, 0, Printed(9.92, 5.02, None, 1.71), 9.066),
    PaperRow(15, 2, path(13), Agents(2, memory=3), 1, 0, Printed(11.00, 0.00, None, 1.67), 11.000),
    PaperRow(16, 2, path(7), _autonomous(3), 0, 0, Printed(4.21, 1.91, None, 0.07), 3.985),
    PaperRow(17, 2, path(9), _autonomous(3), 0, 0, Printed(5.87, 2.97, None, 0.36), 5.619),
    PaperRow(18, 3, paper_g(), Agents(2, memory=3), 0, 0.1, Printed(13.60, 8.38, 27.52, 19.58), 13.577),
    PaperRow(19, 3, paper_g(), Agents(2, memory=3), 0, 0, Printed(11.00, 0.00, None, 6.12), 10.299),
    PaperRow(20, 3, paper_g(), Agents(2, memory=3), 0.1, 0, Printed(11.00, 3.63, None, 6.11), 11.000),
    PaperRow(21, 3, paper_h(), Agents(2, memory=3), 0, 0.1, Printed(11.00, 0.00, 23.00, 6.00), 12.902),
    PaperRow(22, 3, paper_h(), Agents(2, memory=3), 0, 0, Printed(10.86, 6.12, None, 2.03), 10.369),
    PaperRow(23, 3, paper_h(), Agents(2, memory=3), 0.1, 0, Printed(11.00, 0.00, None, 2.04), 10.932),
    PaperRow(24, 4, triangle(), Agents(3, memory=2), 0, 0, Printed(2.16, 1.11, None, 3.71), 1.667),
    PaperRow(25, 4, triangle(), Agents(3, memory=1), 0, 0, Printed(2.03, 1.10, None, 0.69), 1.685),
    PaperRow(26, 4, path(5), Agents(3, memory=1), 0, 0.5, Printed(1.83, 0.55, 4.98, 0.20), 3.500),
    PaperRow(27, 4, path(5), Agents(3, memory=1), 0.1, 0.1, Printed(1.00, 0.00, 5.04, 0.18), 1.500),
)
