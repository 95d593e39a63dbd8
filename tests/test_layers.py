"""Imports point one way."""

import ast
from pathlib import Path

import pytest

import ftrv_pipeline

ROOT = Path(ftrv_pipeline.__file__).parent
LAYERS = [
    {"errors", "arrays"},
    {"atomic"},
    {"compiled"},
    {"graphs", "objectives", "markov"},
    {"strategies", "problem"},
    {"evaluation", "simulation"},
    {"synthesis"},
    {"formats"},
    {"reports"},
    {"paper"},
    {"pipeline"},
    {"cli"},
    {"__init__", "__main__"},
]
LEVEL = {part: level for level, parts in enumerate(LAYERS) for part in parts}
CONFINED = {"hydra": {"pipeline", "cli"}, "omegaconf": {"pipeline", "cli"}, "mlflow": {"pipeline", "cli"}}


def imports(part):
    for file in [ROOT / f"{part}.py"] if (ROOT / f"{part}.py").exists() else (ROOT / part).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_part_has_a_layer():
    assert {file.relative_to(ROOT).parts[0].removesuffix(".py") for file in ROOT.rglob("*.py")} == set(LEVEL)


@pytest.mark.parametrize("part", sorted(LEVEL))
def test_a_part_imports_only_from_lower_layers(part):
    used = {name[1] for name in imports(part) if name[0] == "ftrv_pipeline" and len(name) > 1} - {part}
    assert {other for other in used if LEVEL[other] >= LEVEL[part]} == set()
    assert {name[0] for name in imports(part) if part not in CONFINED.get(name[0], {part})} == set()


def test_the_simulation_shares_nothing_with_the_solver():
    names = {".".join(name[1:3]) for name in imports("simulation") if name[0] == "ftrv_pipeline"}
    assert names and not {n for n in names if n.startswith(("markov", "objectives", "strategies.automaton"))}
