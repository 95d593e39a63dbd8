"""Run the named suites, print their tables, and write them into the docs."""

import argparse
import importlib
import sys
from pathlib import Path

from benchmarks import pages, public_maps
from benchmarks.run import Run
from benchmarks.suites import SUITES


def parse(words: list[str]) -> argparse.Namespace:
    """Read the command line. The name `docs` stands for every suite that has a table in the docs."""
    listing = "\n".join(f"  {name:<12}{suite.purpose}" for name, suite in SUITES.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog=f"suites:\n{listing}\n  {'docs':<12}Every suite that has a table in the docs",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("suites", nargs="+", choices=[*SUITES, "docs"], metavar="SUITE")
    add("--fetch", action="store_true", help="download the public maps from their publishers first")
    add("--maps", type=Path, default=public_maps.FOLDER, metavar="FOLDER", help="holds the public maps")
    add("--cases", type=Path, metavar="FILE", help="a CSV file in place of the suite's own cases")
    add("--rows", type=int, nargs="+", help="only these cases, counted from 1")
    add("--seeds", type=int, nargs="+", help="the seeds of the search; by default 0")
    add("--released", type=Path, metavar="CHECKOUT", help="a clone of a release, to run beside this one")
    add("--no-write", action="store_true", help="leave the docs as they are")
    add(
        "--reuse",
        action="store_true",
        help="let `tables` and `families` take the jobs that the store already holds",
    )
    add("--strict", action="store_true", help="exit with 1 if a target is missed")
    options = parser.parse_args(words)
    if options.released and not (options.released / "src" / "ftrv_pipeline").is_dir():
        parser.error("--released needs a clone of this project, as made by `git worktree add FOLDER COMMIT`.")
    if options.cases and not options.cases.is_file():
        parser.error(f"--cases: there is no file {options.cases}.")
    if "docs" in options.suites:
        options.suites = [name for name, suite in SUITES.items() if suite.page or name in options.suites]
    for name in options.suites:
        if options.cases and not SUITES[name].takes_cases:
            parser.error(f"The suite {name} has fixed cases. Leave out --cases.")
        if options.released and not SUITES[name].takes_release:
            parser.error(f"The suite {name} cannot run beside a release. Leave out --released.")
    return options


def main(words: list[str]) -> int:
    """Run each suite in turn, and return the exit code."""
    options, missed = parse(words), []
    if options.fetch:
        public_maps.fetch(options.maps)
    for name in options.suites:
        suite, run = SUITES[name], Run(options)
        print(f"\n## {name}: {suite.purpose}")
        getattr(importlib.import_module(f"benchmarks.suites.{suite.module}"), name)(run)
        missed += [f"{name}: {target}" for target in run.missed]
        if suite.page and run.is_standard and not options.no_write:
            pages.write(name, suite.page, run)
    print("\nThese targets were missed:" if missed else "\nNo target was missed.", *missed, sep="\n  ")
    return int(options.strict and bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
