import csv
import io
import subprocess
import sys

import pytest

from ftrv_pipeline.cli.main import main
from tests.released.test_files import unpack
from tests.support.markdown import table_rows
from tests.support.sweeps import sweep, write_sweep


@pytest.fixture
def folder(tmp_path):
    return write_sweep(tmp_path / "my sweep", sweep(search=[1, 2, 3], paper=[2, 4, "failed"]))


def test_the_sweeps_of_two_releases_are_one_table_with_curves(tmp_path, capsys):
    for release in ("0_1_0", "0_2_0"):
        unpack(release, tmp_path / release)
    folders = [tmp_path / release / "outputs" / "sweep" for release in ("0_1_0", "0_2_0")]
    assert main(["table", *map(str, folders), "--by", "optimiser", "--against", "routes"]) == 0
    printed = capsys.readouterr().out
    rows = [[row[key] for key in ("optimiser", "jobs", "ties", "losses")] for row in table_rows(printed)]
    assert rows == [["search", *"110"], ["routes", "1", *"\N{EN DASH}" * 2], ["paper", *"101"]]
    assert "3 left out" in printed
    assert (folders[0] / "curves.png").read_bytes().startswith(b"\x89PNG")
    assert (folders[0] / "curves.pdf").read_bytes().startswith(b"%PDF")


def test_csv_is_alone_on_standard_output_and_a_damaged_curve_does_no_harm(folder, tmp_path, capsys):
    (folder / "0" / "curve.csv").write_bytes(b"\xff\x00")
    (folder / "1" / "curve.csv").write_text("a,b\n1,2\n")
    assert main(["table", str(folder), "--format", "csv", "--output", str(tmp_path / "figures")]) == 0
    printed = capsys.readouterr()
    assert [row["failed"] for row in csv.DictReader(io.StringIO(printed.out))] == ["0", "1"]
    assert "Failed job 5: No plan was found." in printed.err
    assert (tmp_path / "figures" / "curves.pdf").exists() and not (folder / "curves.pdf").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--by", "optimizer"], "Did you mean optimiser?"),
        (["--by", "seed"], "Every job has seed=0"),
        (["--output", "table.tex"], "names a file"),
        (["nowhere"], "nowhere: it is no folder"),
    ],
)
def test_a_mistake_gets_a_message_and_no_file(folder, words, message, capsys):
    assert main(["table", str(folder), *words]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out and not list(folder.glob("curves.*"))


def test_the_help_loads_no_heavy_library():
    command = "from ftrv_pipeline.cli.main import main; main(['table', '--help'])"
    done = subprocess.run([sys.executable, "-X", "importtime", "-c", command], capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--by KEY" in done.stdout and "argparse" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "matplotlib", "hydra", "mlflow"}
