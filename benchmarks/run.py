"""What a suite uses to find its cases and maps, and to report what it measured."""

import argparse
import csv
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from benchmarks import public_maps

Item = TypeVar("Item")
Case = dict[str, Any]

PROJECT = Path(__file__).parents[1]
CASES = Path(__file__).with_name("cases")


class Run:
    """One run of one suite. All that it reports is printed at once, and is kept for the docs."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.seeds: list[int] = options.seeds or [0]
        self.is_standard = not (options.cases or options.rows or options.seeds)
        """Whether the suite runs as the docs describe it. Only then may it write them."""
        self.lines: list[str] = []
        self.headline = ""
        """A sentence for the README, if the suite has one there."""
        self.missed: list[str] = []

    def chosen(self, items: Iterable[Item]) -> list[Item]:
        """Return the items that `--rows` names, or all of them."""
        found = list(items)
        rows = self.options.rows or range(1, len(found) + 1)
        if not all(1 <= row <= len(found) for row in rows):
            raise SystemExit(f"--rows must lie between 1 and {len(found)} for this suite.")
        return [found[row - 1] for row in rows]

    def cases(self, name: str, **defaults: object) -> list[Case]:
        """Return the rows of `cases/NAME.csv`, or of `--cases`. An empty cell takes its default."""
        text = (self.options.cases or CASES / f"{name}.csv").read_text(encoding="utf-8-sig")
        rows = csv.DictReader(text.splitlines())
        if not {"map", "agents"} <= set(rows.fieldnames or ()):
            raise SystemExit(
                f"{self.options.cases} needs the columns map and agents; see docs/benchmarks.md."
            )
        return self.chosen(defaults | {key: cell for key, cell in row.items() if cell} for row in rows)

    def file(self, name: str) -> Path:
        """Find one of the project's examples, or else a file of that name in the folder of `--maps`."""
        if name.startswith("examples/"):
            return PROJECT / name
        path = public_maps.find(self.options.maps, name)
        if self.is_standard and not public_maps.is_as_published(path):
            print(f"{path} differs from the published map, so the docs will be left as they are.")
            self.is_standard = False
        return path

    def say(self, text: str) -> None:
        """Report a paragraph."""
        self._report("", text)

    def table(self, *columns: str) -> Callable[..., None]:
        """Begin a Markdown table, and return the function that adds a row to it."""

        def row(*cells: object) -> None:
            self._report("| " + " | ".join(map(cell_text, cells)) + " |")

        self._report("")
        row(*columns)
        self._report("|" + "---|" * len(columns))
        return row

    def target(self, met: bool, target: str) -> None:
        """Note whether a target, which is stated as a sentence, was met."""
        if not met:
            self.missed.append(target)

    def _report(self, *lines: str) -> None:
        self.lines += lines
        print(*lines, sep="\n", flush=True)


def cell_text(cell: object) -> str:
    """Write a float with four digits, or whole if it has more, and nothing for None."""
    if isinstance(cell, float):
        return f"{cell:.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
    return "" if cell is None else str(cell)
