"""Write a suite's report between its two markers in the docs, and its headline into the README."""

import platform
import re
import subprocess
from pathlib import Path

from benchmarks.run import PROJECT, Run
from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.base.cores import usable_cores

END = "<!-- end bench -->"


def marker(suite: str) -> str:
    """Return the comment after which a suite's text stands."""
    return f"<!-- bench {suite} -->"


def write(suite: str, page: str, run: Run) -> None:
    """Replace the suite's text. It closes with the command, commit and machine that it came from."""
    commit = subprocess.run(
        ["git", "rev-parse", "--short", "HEAD"], cwd=PROJECT, capture_output=True, text=True
    )
    when = f" at commit {commit.stdout.strip()}" if commit.returncode == 0 else ""
    source = f"*From `make bench PARTS={suite}`{when}, on {machine()}.*"
    replace(PROJECT / "docs" / page, suite, "\n".join(["", *run.lines, "", source, "", ""]))
    if run.headline:
        replace(PROJECT / "README.md", suite, run.headline)
    print(f"\nThis is now in docs/{page}.")


def replace(path: Path, suite: str, text: str) -> None:
    """Put the text in place of what stands between the suite's markers in a file."""
    before, _, rest = path.read_text(encoding="utf-8").partition(marker(suite))
    _, found, after = rest.partition(END)
    if not found:
        raise SystemExit(f"{path} lacks {marker(suite)} and {END}. Put them where the figures belong.")
    write_atomically(path, before + marker(suite) + text + END + after)


def machine() -> str:
    """Name this machine's processor, and count its cores."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.is_file() else None
    return f"{usable_cores()} cores of an {model[1] if model else platform.machine()} machine"
