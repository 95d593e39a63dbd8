"""The paper's Tables 1 to 4, with our results beside the printed ones."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ftrv_pipeline.formats.table_writers import (
    Cell,
    csv_table,
    latex_literal,
    markdown_literal,
    markdown_table,
)
from ftrv_pipeline.paper.rows import ROUNDING, ROWS, PaperRow
from ftrv_pipeline.reports.sweep.table import failures
from ftrv_pipeline.reports.sweep.trials import Trial, caveats, ranked

TITLES = {
    1: "two agents on a path of five vertices",
    2: "two agents on longer paths",
    3: "two agents on the grids G and H",
    4: "three agents",
}
_SETUP = {"row": "row", "graph": "graph", "memory": "$m$", "kappa": r"$\kappa$", "alpha": r"$\alpha$"}
_PAIRS = {"et": "$ET$", "sd": "$sd$", "et_r": "$ET_R$", "seconds_per_step": "s/step", "value": "value"}
"""The figures that the paper has too, with their headings in LaTeX."""
_YARDSTICKS = {
    "worst_value": "worst seed",
    "best_known": "best known",
    "routes_value": "routes",
    "lower_bound": "bound",
}
_KEY = (
    "A star marks autonomous agents. The paper's value is ET + kappa sd + alpha ET_R from its printed"
    " figures; ours is exact, and bold where it is lower by more than the paper's rounding. Routes is the"
    " value of the best fixed routes within the memory cap, and no strategy is below the bound."
)


@dataclass(frozen=True)
class Line:
    """A row of the paper and our jobs for it, one for each seed. Without any, the row was not run."""

    row: PaperRow
    trials: Sequence[Trial] = ()
    altered: bool = False
    """Whether the jobs were given another problem than the row's."""


Attempts = Mapping[str, Mapping[int, Line]]
"""For each method, such as an optimiser with its budget, the lines that it has, by row number."""


def table_files(attempts: Attempts) -> dict[str, str]:
    """Return Markdown, CSV and LaTeX for each table of which a row was tried, and for all of those
    together.
    """
    tables = sorted({line.row.table for lines in attempts.values() for line in lines.values()})
    contents = {f"table{table}": [table] for table in tables}
    if len(tables) > 1:
        contents["tables"] = tables
    files = {}
    for name, numbers in contents.items():
        parts = [
            _Table(number, method, [lines.get(row.number, Line(row)) for row in ROWS if row.table == number])
            for number in numbers
            for method, lines in attempts.items()
        ]
        trials = [trial for part in parts for line in part.lines for trial in line.trials]
        paragraphs = ["# The paper's results beside ours", *(part.markdown() for part in parts)]
        files[f"{name}.md"] = "\n\n".join([*paragraphs, _KEY, *failures(trials)]) + "\n"
        files[f"{name}.csv"] = csv_table([record for part in parts for record in part.records])
        files[f"{name}.tex"] = "\n\n".join(part.latex() for part in parts) + "\n"
    return files


class _Table:
    def __init__(self, number: int, method: str, lines: Sequence[Line]) -> None:
        self.lines = lines
        self.records = [_record(line, method) for line in lines]
        self._title, self._method = f"Table {number}: {TITLES[number]}", method
        seeds = sorted({trial.seed for line in lines for trial in line.trials if trial.seed is not None})
        self._seeds = f"{'the best of seeds' if len(seeds) > 1 else 'seed'} {', '.join(map(str, seeds))}"
        self._seeds = f", {self._seeds}" if seeds else ""
        self._yardsticks = [key for key in _YARDSTICKS if len(seeds) > 1 or key != "worst_value"]

    def markdown(self) -> str:
        """Return the figures that are read first. The CSV file has all."""
        columns = {"row": "row", "value": "value", "paper_value": "paper", "lower_bound": "bound"}
        columns |= {
            key: _YARDSTICKS[key] for key in self._yardsticks if key in ("worst_value", "routes_value")
        }
        columns |= {key: key for key in (*_SETUP, "notes")}
        rows = [[cells[key] for key in columns] for cells in self._cells("**{}**")]
        table = markdown_table(list(columns.values()), rows, left=(list(columns).index("graph"), -1))
        return f"## {self._title}\n\n{markdown_literal(self._method)}{self._seeds}.\n\n{table}"

    def latex(self) -> str:
        above = [*[""] * len(_SETUP), *(rf"\multicolumn{{2}}{{c}}{{{name}}}" for name in _PAIRS.values())]
        below = [*_SETUP.values(), *["paper", "ours"] * len(_PAIRS)]
        below += [*(_YARDSTICKS[key] for key in self._yardsticks), "notes"]
        starts = range(len(_SETUP) + 1, len(_SETUP) + 2 * len(_PAIRS), 2)
        signs = str.maketrans({"∞": r"$\infty$", "\N{EN DASH}": "--", "<": "$<$"})
        caption = latex_literal(f"{self._title}; {self._method}{self._seeds}. {_KEY}")
        return "\n".join(
            [
                r"% Needs \usepackage{booktabs,graphicx}.",
                r"\begin{table*}",
                r"\centering",
                r"\resizebox{\linewidth}{!}{%",
                rf"\begin{{tabular}}{{rl{'r' * (len(below) - 3)}l}}",
                r"\toprule",
                rf"{' & '.join(above)} \\",
                " ".join(rf"\cmidrule(lr){{{start}-{start + 1}}}" for start in starts),
                rf"{' & '.join(below)} \\",
                r"\midrule",
                *(
                    rf"{' & '.join(cells.values()).translate(signs)} \\"
                    for cells in self._cells(r"\textbf{{{}}}")
                ),
                r"\bottomrule",
                r"\end{tabular}}",
                rf"\caption{{The paper's {caption}}}",
                r"\end{table*}",
            ]
        )

    def _cells(self, bold: str) -> list[dict[str, str]]:
        rows = []
        for line, record in zip(self.lines, self.records, strict=True):
            row = line.row
            keys = [f"{whose}{key}" for key in _PAIRS for whose in ("paper_", "")] + self._yardsticks
            cells = {key: figure_text(key, record[key]) for key in keys}
            if row.printed.seconds_per_step is None:
                cells["paper_seconds_per_step"] = "<0.01"
            if record["against_paper"] == "better":
                cells["value"] = bold.format(cells["value"])
            memory = f"{row.agents.memory}{'' if row.agents.coordinated else '*'}"
            setup = [str(row.number), row.graph.name, memory, f"{row.kappa:g}", f"{row.alpha:g}"]
            rows.append({**dict(zip(_SETUP, setup, strict=True)), **cells, "notes": str(record["notes"])})
        return rows


def _record(line: Line, method: str) -> dict[str, Cell]:
    row, plans = line.row, ranked(line.trials)
    best = plans[0] if plans else None
    result = best.result if best else None
    verdict = _verdict(best.figure("value"), row) if best and not line.altered else None
    notes = caveats(line.trials) if line.trials else ["not run"]
    notes += ["not the paper's problem"] * line.altered + ["worse than the paper"] * (verdict == "worse")
    notes += ["proved optimal"] * bool(result and result.optimal)
    return {
        "row": row.number,
        "table": row.table,
        "graph": row.graph.name,
        "agents": row.agents.count,
        "mode": "coordinated" if row.agents.coordinated else "autonomous",
        "memory": str(row.agents.memory),
        "kappa": row.kappa,
        "alpha": row.alpha,
        "paper_et": row.printed.et,
        "et": best.figure("et_max") if best else None,
        "paper_sd": row.printed.sd,
        "sd": best.figure("sd_max") if best else None,
        "paper_et_r": row.printed.et_r,
        "et_r": best.figure("et_r_max") if best and best.agents > 1 else None,
        "paper_seconds_per_step": row.printed.seconds_per_step,
        "seconds_per_step": result.seconds_per_step if result else None,
        "paper_value": row.paper_value,
        "value": best.figure("value") if best else None,
        "worst_value": plans[-1].figure("value") if plans else None,
        "best_known": row.best_known,
        "routes_value": result.routes_value if result else None,
        "lower_bound": result.lower_bound if result else None,
        "against_paper": verdict,
        "method": method,
        "seeds": " ".join(str(trial.seed) for trial in line.trials if trial.result),
        "best_seed": best.seed if best else None,
        "best_job": best.job if best else None,
        "seconds": sum(plan.figure("seconds") for plan in plans) if plans else None,
        "notes": "; ".join(notes),
    }


def _verdict(value: float, row: PaperRow) -> str:
    if abs(value - row.paper_value) <= ROUNDING:
        return "equal"
    return "better" if value < row.paper_value else "worse"


def figure_text(key: str, value: Cell) -> str:
    """Return a figure of the CSV file as the other formats show it."""
    if not isinstance(value, int | float):
        return "\N{EN DASH}"
    if math.isinf(value):
        return "∞"
    if key == "seconds_per_step":
        return f"{value:.{max(2, 1 - math.floor(math.log10(value or 1)))}f}"
    return f"{value:.3f}" if key.endswith("value") or key in _YARDSTICKS else f"{value:.2f}"
