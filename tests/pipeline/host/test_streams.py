import os
import subprocess
import sys

SCRIPT = (
    "import sys; from ftrv_pipeline.pipeline.host.streams import with_tolerant_output;"
    "sys.exit(with_tolerant_output(lambda: print('\\u010daj') or 0))"
)


def test_a_name_that_the_pipe_cannot_encode_is_escaped():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment).strip() == rb"\u010daj"


def test_a_reader_that_has_left_causes_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([sys.executable, "-c", SCRIPT], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert done.stderr == b""
