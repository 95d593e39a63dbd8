from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

SLOW_FIRST = ("tests/test_tutorial", "tests/pipeline/", "tests/examples/", "tests/motion/", "tests/search/")
QUICK_LAST = ("tests/formats/", "tests/objectives/", "tests/markov/", "tests/base/")


def pytest_collection_modifyitems(items):
    """Begin with the slow files, so that no core idles at the end while another finishes one of them."""
    items.sort(key=lambda item: item.nodeid.startswith(QUICK_LAST) - item.nodeid.startswith(SLOW_FIRST))


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party maps and tools beside the project. Tests that use it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "maps").is_dir():
        pytest.skip("no shared folder beside the project")
    return folder
