"""Compiled code is kept outside the package, by processes that may start together."""

import json
import os
import subprocess
import sys

MODULE = """
import json, sys
from ftrv_pipeline.compiled import compiled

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
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(package)}

    def start(*words):
        command = [sys.executable, "-B", "-c", "import kernel", *words]
        return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE)

    def answer(process):
        return json.loads(process.communicate()[0])

    first = [start("3"), start("1.25")]
    assert [answer(process) for process in first] == [
        {"values": [6], "compiled": 1},
        {"values": [2.5], "compiled": 1},
    ]
    assert answer(start("3", "1.25")) == {"values": [6, 2.5], "compiled": 0}
    assert [path.name for path in package.iterdir()] == ["kernel.py"]
