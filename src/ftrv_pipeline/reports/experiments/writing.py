"""A table as Markdown, LaTeX or CSV."""

import math
from collections.abc import Sequence

from ftrv_pipeline.formats.table_writers import (
    Cell,
    csv_table,
    latex_literal,
    markdown_literal,
    markdown_table,
)
from ftrv_pipeline.reports import wording
from ftrv_pipeline.reports.experiments.inference import NEGLIGIBLE, MeanEstimate
from ftrv_pipeline.reports.experiments.notes import Quote, caption, notes
from ftrv_pipeline.reports.experiments.table import SweepTable, TableRow

_NONE = "\N{EN DASH}"
_SMALLEST_P = 0.0001
"""A smaller p is shown as below this one, except in CSV."""


def as_markdown(table: SweepTable) -> str:
    """Return the table with its caption and notes."""
    header, *lines = _cells(table, markdown_literal)
    parts = [
        markdown_table(header, lines, left=range(header.index("graphs"))),
        caption(table, markdown_literal),
        "\n".join(f"- {note}" for note in notes(table, markdown_literal)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_latex(table: SweepTable) -> str:
    """Return a float for a paper. It needs no package, and uses booktabs and graphicx if they are loaded."""
    header, *lines = _cells(table, latex_literal)
    names = header.index("graphs")
    signs = str.maketrans({"∞": r"$\infty$", _NONE: "--", "<": "$<$", "-": "$-$"})

    def line(cells: list[str]) -> str:
        # The braces keep a name that begins with [ or * from being read as part of the line break before it.
        texts = [
            *(f"{{{cell}}}" for cell in cells[:names]),
            *(cell.translate(signs) for cell in cells[names:]),
        ]
        return rf"{' & '.join(texts)} \\"

    return "\n".join(
        [
            r"% With \usepackage{booktabs,graphicx} the rules look better, and a wide table shrinks to fit.",
            r"\begin{table*}",
            *(rf"\providecommand{{\{rule}rule}}{{\hline}}" for rule in ("top", "mid", "bottom")),
            r"\providecommand{\resizebox}[3]{#3}",
            r"\centering",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{'l' * names}{'r' * (len(header) - names)}}}",
            r"\toprule",
            line(header),
            r"\midrule",
            *map(line, lines),
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\caption{{{latex_literal(' '.join([caption(table, str), *notes(table, str)]))}}}",
            "\\end{table*}\n",
        ]
    )


def as_csv(table: SweepTable) -> str:
    """Return the figures with all digits. What is endless is `inf`, and what does not apply is empty."""
    records: list[dict[str, Cell]] = []
    for row in table.rows:
        pairing = row.pairing
        ratio = pairing.ratio if pairing else MeanEstimate()
        records.append(
            {
                **({"objective_of_row": row.objective} if row.objective else {}),
                ", ".join(table.by): row.name,
                "figure": table.figure,
                "graphs": row.graphs,
                **_counts(row),
                **dict(zip(("mean", "mean_low", "mean_high"), row.mean, strict=True)),
                "reference": row.reference,
                **dict(zip(("ratio", "ratio_low", "ratio_high"), ratio, strict=True)),
                **{name: getattr(pairing, name, None) for name in ("wins", "ties", "losses", "p")},
                "p_holm": row.corrected_p,
            }
        )
    return csv_table(records)


def _counts(row: TableRow) -> dict[str, int]:
    statuses = [entry.job.status for entry in row.entries]
    return {
        "jobs": len(statuses),
        "failed": statuses.count("failed"),
        "endless": sum(entry.value == math.inf for entry in row.entries),
        "unfinished": sum(status not in ("finished", "failed") for status in statuses),
    }


def _cells(table: SweepTable, quote: Quote) -> list[list[str]]:
    """Return the header and the lines. Of the columns that count jobs, those with only zeros are left out."""
    counts = [_counts(row) for row in table.rows]
    counted = [name for name in counts[0] if any(count[name] for count in counts)]
    has_pairs = any(row.pairing for row in table.rows)
    has_objective = len(table.arrangement.sections) > 1
    header = [*["objective"] * has_objective, quote(", ".join(table.by)), "graphs", *counted, "mean"]
    lines = [header + ["ratio", "wins", "ties", "losses", "p"] * has_pairs]
    for row, count in zip(table.rows, counts, strict=True):
        cells = [*[quote(row.objective)] * has_objective, quote(row.name), str(row.graphs)]
        means = [other.mean for other in table.rows if other.objective == row.objective]
        cells += [*(str(count[name]) for name in counted), _estimate(row.mean, _decimals(means, 4))]
        lines.append(cells + _pairing(row) * has_pairs)
    return lines


def _pairing(row: TableRow) -> list[str]:
    pairing, p = row.pairing, row.corrected_p
    if pairing is None:
        return ["reference" if row.name == row.reference else _NONE, *[_NONE] * 4]
    shown = _NONE if p is None else f"<{_SMALLEST_P}" if p < _SMALLEST_P else f"{p:.3g}"
    ratio = _estimate(pairing.ratio, max(3, _decimals([pairing.ratio], 2)))
    return [ratio, *map(str, (pairing.wins, pairing.ties, pairing.losses)), shown]


def _decimals(estimates: Sequence[MeanEstimate], digits: int) -> int:
    """Return the number of decimals that gives the smallest of these means so many significant digits."""
    sizes = [abs(mean) for mean, _, _ in estimates if mean and NEGLIGIBLE < abs(mean) < math.inf]
    return max(0, digits - 1 - math.floor(math.log10(min(sizes, default=1))))


def _estimate(found: MeanEstimate, decimals: int) -> str:
    if found.mean is None or math.isinf(found.mean):
        return _NONE if found.mean is None else wording.number(found.mean)
    mean, *ends = (f"{number:z.{decimals}f}" for number in found if number is not None)
    return f"{mean} [{', '.join(ends)}]" if ends else mean
