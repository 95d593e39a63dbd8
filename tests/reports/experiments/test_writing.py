import csv
import io
import math
import shutil
import subprocess
from dataclasses import replace

import pytest

from ftrv_pipeline.reports.experiments.table import compare_jobs
from ftrv_pipeline.reports.experiments.writing import as_csv, as_latex, as_markdown
from tests.support.awkward_names import NAMES
from tests.support.markdown import rendered, table_rows
from tests.support.sweeps import sweep

JOBS = sweep(search=[1, 2, 6], paper=[2, 4, 12], routes=[math.inf, "failed", "running"])
TABLE = compare_jobs(JOBS, ["optimiser"])
ODD_NAMES = [*NAMES, "[1,2]", "*", "a|b_c & 50% #1"]
ODD = compare_jobs(
    [
        replace(job, cause=" ".join(ODD_NAMES))
        for job in sweep(**{name: [1e-9 * place, 900, "failed"] for place, name in enumerate(ODD_NAMES)})
    ],
    ["optimiser"],
)


def test_markdown_shows_intervals_failures_and_endless_values():
    search, paper, routes = table_rows(as_markdown(TABLE))
    assert (search["mean"], search["ratio"]) == ("3.000 [-3.572, 9.572]", "reference")
    assert (paper["ratio"], paper["losses"], paper["p"]) == ("2.000 [2.000, 2.000]", "3", "0.5")
    assert [routes[key] for key in ("mean", "jobs", "failed", "endless", "unfinished")] == [*"∞3111"]


def test_csv_has_every_digit_and_both_p_values():
    search, paper, routes = csv.DictReader(io.StringIO(as_csv(TABLE)))
    assert float(search["mean_low"]) == pytest.approx(3 - 4.30265273 * math.sqrt(7 / 3), abs=1e-7)
    assert [paper[key] for key in ("optimiser", "reference", "p", "p_holm")] == [
        "paper",
        "search",
        "0.25",
        "0.5",
    ]
    assert (routes["mean"], routes["mean_low"], routes["failed"], search["wins"]) == ("inf", "", "1", "")


def test_users_text_stays_text():
    markdown = as_markdown(ODD)
    assert [row["optimiser"] for row in table_rows(markdown)] == [n.replace("\n", r"\n") for n in ODD_NAMES]
    assert not {element.tag for element in rendered(markdown).iter()} & {"img", "b", "em", "a"}
    assert "'=1+2" in [row["optimiser"] for row in csv.DictReader(io.StringIO(as_csv(ODD)))]


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["", r"\usepackage{booktabs,graphicx}"])
def test_latex_compiles(packages, tmp_path):
    body = as_latex(TABLE) + as_latex(ODD)
    (tmp_path / "paper.tex").write_text(
        f"\\documentclass{{article}}{packages}\n\\begin{{document}}\n{body}\\end{{document}}\n", "utf-8"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    text = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    assert all(part in text for part in ("9.572]", "∞", "[1,2]", "& 50% #1", "Failed job 7"))
