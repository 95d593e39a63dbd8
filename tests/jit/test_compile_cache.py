"""Compiled code is kept outside the package, by processes that may start together."""

import json
import os
import subprocess
import sys

import pytest

MODULE = """
import json, sys
from ftrv_pipeline.jit.compiled import compiled

@compiled
def twice(x):
    return x + x

values = [twice(json.loads(word)) for word in sys.argv[1:]]
print(json.dumps({"values": values, "compiled": sum(twice.stats.cache_misses.values())}))
"""


def test_workers_that_start_together_fill_one_cache_for_a_read_only_package(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "kernel.py").write_text(MODULE)
    package.chmod(0o555)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def start(*words):
        command = [sys.executable, "-B", "-c", "import kernel", *words]
        return subprocess.Popen(command, cwd=package, env=environment, stdout=subprocess.PIPE)

    def answer(process):
        return json.loads(process.communicate()[0])

    first = [answer(process) for process in [start("3", "1.25"), start("3"), start("1.25")]]
    assert [one["values"] for one in first] == [[6, 2.5], [6], [2.5]]
    assert sum(one["compiled"] for one in first) == 2
    assert answer(start("3", "1.25")) == {"values": [6, 2.5], "compiled": 0}
    assert [path.name for path in package.iterdir()] == ["kernel.py"]


CONSTANTS = """
from enum import IntEnum
from typing import NamedTuple
import numpy as np

SCALE = 1
LATE = 0
TABLE = np.array([0, 5])
class Op(IntEnum):
    ADD = 0
    SUBTRACT = 1
class Pair(NamedTuple):
    left: int; right: int
"""
INLINED = """
from ftrv_pipeline.jit.compiled import subroutine
from constants import SCALE

@subroutine
def scaled(x):
    return SCALE * x
"""
KERNEL = """
from ftrv_pipeline.jit.compiled import compiled
import constants
from constants import TABLE, Op, Pair
from inlined import scaled

@compiled
def kernel(code, pair):
    result = pair.left + pair.right if code == Op.ADD else pair.left - pair.right
    return scaled(result) + TABLE[0] + constants.LATE

print(kernel(Op.SUBTRACT.value, Pair(left=7, right=2)), sum(kernel.stats.cache_misses.values()))
"""


@pytest.fixture(scope="module")
def warm_cache(tmp_path_factory):
    """Runs the kernel with one edit to its sources, and returns its result and how often it was compiled."""
    cache = tmp_path_factory.mktemp("cache")

    def run(old="", new=""):
        folder = tmp_path_factory.mktemp("sources")
        for name, text in {"constants": CONSTANTS, "inlined": INLINED, "kernel": KERNEL}.items():
            (folder / f"{name}.py").write_text(text.replace(old, new))
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
        words = subprocess.check_output([sys.executable, "-c", "import kernel"], cwd=folder, env=environment)
        return tuple(map(int, words.split()))

    assert run() == (5, 1)
    return run


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("ADD = 0\n    SUBTRACT = 1", "ADD = 1\n    SUBTRACT = 0", 5),
        ("SCALE = 1", "SCALE = 3", 15),
        ("LATE = 0", "LATE = 100", 105),
        ("[0, 5]", "[5, 0]", 10),
        ("left: int; right: int", "right: int; left: int", 5),
        ("SCALE * x", "SCALE + x", 6),
    ],
)
def test_an_edit_in_another_file_is_never_served_stale_code(warm_cache, old, new, expected):
    assert warm_cache(old, new) == (expected, 1)


def test_an_edit_that_the_kernel_does_not_see_compiles_nothing(warm_cache):
    assert warm_cache("LATE = 0", "LATE = 0\nUNUSED = 1") == (5, 0)
