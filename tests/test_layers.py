"""Imports point one way, and the tree stays small enough to learn."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import ftrv_pipeline

ROOT = Path(ftrv_pipeline.__file__).parent
TESTS = Path(__file__).parent
FILES = sorted(ROOT.rglob("*.py"))
MOST_MODULES = 12

# `a < b` lets b import a. Parts joined by a comma do not know each other, and `.` is the remaining files.
ORDERS = {
    "": "base < jit < graphs, objectives, markov < motion < strategies, problem"
    " < evaluation, bounds, simulation < routing < synthesis < descent, formats"
    " < assessment, policies, search < fleet"
    " < reports < paper < pipeline < cli < __init__, __main__",
    "jit": "fingerprint, subroutines < compiling < compiled",
    "objectives": "syntax < .",
    "motion": "rule < .",
    "evaluation": "faults, scores < periodic < independent < .",
    "synthesis": "result, suitability < incumbent < context",
    "descent": "loss < spaces < .",
    "formats": "parsing < maps < .",
    "formats.maps": "readers < .",
    "formats.maps.readers": "source < columns, geojson_parts < tables < . < benchmarks, drawings, fleets",
    "fleet": "itinerary < follower < timetable < precedence < dispatcher < . < exports, shift < master",
    "fleet.exports": "exporter, prism < terms < fleet, orders < . < registry",
    "reports": ". < picture, page < experiments, shift, sweep",
    "pipeline": "host < state < config, tracking < workers, output, runs < .",
}
CONFINED = {
    "hydra": ("pipeline.", "cli."),
    "omegaconf": ("pipeline.", "cli."),
    "mlflow": ("pipeline.", "cli."),
    "hydra._internal": ("pipeline.config.hydra_private",),
    "numba.core": ("jit.compiled", "jit.subroutines", "markov.simd"),
    "llvmlite": ("jit.compiled", "markov.simd"),
}


def module_of(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts)


def nodes(file):
    return ast.walk(ast.parse(file.read_text(encoding="utf-8")))


def imports(file):
    """Yield every name that the file imports, also inside functions."""
    for node in nodes(file):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


IMPORTS = {module_of(file): set(imports(file)) for file in FILES}


@pytest.mark.parametrize("package", ORDERS)
def test_a_part_imports_only_from_the_parts_before_it(package):
    level = {part: n for n, parts in enumerate(ORDERS[package].split(" < ")) for part in parts.split(", ")}
    prefix = f"ftrv_pipeline.{package}".rstrip(".") + "."

    def part(name):
        first = name.removeprefix(prefix).partition(".")[0]
        return first if first in level else "."

    pairs = [
        (f"ftrv_pipeline.{module}", name)
        for module, names in IMPORTS.items()
        for name in names
        if f"ftrv_pipeline.{module}".startswith(prefix) and name.startswith(prefix)
    ]
    assert pairs
    assert [(a, b) for a, b in pairs if part(a) != part(b) and level[part(b)] >= level[part(a)]] == []


def test_no_modules_import_each_other_in_a_circle():
    def home(name):
        name = name.removeprefix("ftrv_pipeline").removeprefix(".")
        parent = name.rpartition(".")[0]
        guesses = name, f"{name}.__init__", parent, f"{parent}.__init__".removeprefix(".")
        return next(guess for guess in guesses if guess in IMPORTS)

    needs = {
        module: {home(name) for name in names if name.startswith("ftrv_pipeline")}
        for module, names in IMPORTS.items()
    }
    # The sorter raises an error that names the modules of a circle.
    assert len(list(TopologicalSorter(needs).static_order())) == len(FILES)


def test_only_the_public_face_of_the_search_reads_files():
    readers = {module for module, names in IMPORTS.items() if any(".formats." in name for name in names)}
    assert {module for module in readers if module.startswith("search.")} == {"search.optimisers"}


@pytest.mark.parametrize("library", CONFINED)
def test_a_heavy_or_private_library_is_used_in_its_place_alone(library):
    users = {module for module, names in IMPORTS.items() for n in names if f"{n}.".startswith(f"{library}.")}
    assert users and {module for module in users if not module.startswith(CONFINED[library])} == set()


def test_the_simulation_shares_nothing_with_the_solver():
    names = {name for module in IMPORTS if module.startswith("simulation.") for name in IMPORTS[module]}
    solver = ("markov", "objectives", "strategies.team_chain", "motion.agent_chain")
    assert names and not {name for name in names if name.removeprefix("ftrv_pipeline.").startswith(solver)}


def test_no_folder_is_crowded():
    counts = Counter(file.parent for file in FILES if not file.name.startswith("__"))
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}


def test_no_two_public_classes_share_a_name():
    counts = Counter(node.name for file in FILES for node in nodes(file) if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1 and not name.startswith("_")] == []


def test_the_tests_mirror_the_tree():
    folders = {file.parent.relative_to(TESTS) for file in TESTS.rglob("test_*.py")}
    assert {str(folder) for folder in folders if not (ROOT / folder).is_dir()} <= {"released", "examples"}
