"""A damaged map is read or refused with a message; nothing else may happen."""

import random
import re

import pytest

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.maps.registry import FORMATS
from tests.formats.maps.samples import EDGES, MAPS, TARGETS

ROUNDS = 120
WORDS = [
    *("", "0", "-1", "2", "1.5", "1,5", "1e308", "-1e308", "1e-320", "nan", "inf", "9" * 30, "9" * 5000),
    *("null", "true", "[]", "{}", "[[1]]", '""', '{"a": 1}', "wgs84", "GEO", "A", "from", "weight"),
    *"\n\t ,;|#\"'[]{}<>&*!:-\\\x00\x85\u2028é\xb2\u0663",
]


def damage(content, rng):
    for _ in range(rng.randint(1, 3)):
        pieces = re.findall(
            rng.choice([r"[\w.]+|\W", r"[\w.]+|\W", r'"\w*"|\[[^][]*]|[\s\S]', r".*\n?"]), content
        )
        if not pieces:
            break
        at = rng.choice([at for at, piece in enumerate(pieces) if len(piece) > 1 or piece.isalnum()] or [0])
        at = rng.choice([at, at, rng.randrange(len(pieces))])
        word = rng.choice(WORDS)
        pieces[at] = rng.choice([word, word, word, pieces[at] + word, pieces[at] * 2, rng.choice(pieces), ""])
        content = "".join(pieces[:at] if rng.random() < 0.03 else pieces)
    data = content.encode()
    if rng.random() < 0.05:
        at = rng.randrange(len(data) + 1)
        data = data[:at] + rng.randbytes(2) + data[at:]
    return data


def is_read(attempt):
    try:
        graph = attempt().graph()
    except (InputError, TooLargeError):
        return False
    assert all(graph.successors.values())
    assert "".join(graph.vertices).encode()
    return True


@pytest.mark.parametrize("sample", MAPS)
def test_damaged_maps(survey, sample):
    rng, (kind, content) = random.Random(sample), MAPS[sample]

    def attempt():
        forced = rng.choice([None, None, None, kind, kind, rng.choice(FORMATS)])
        return survey(damage(content, rng), format=forced, largest_component=True)

    assert {is_read(attempt) for _ in range(ROUNDS)} == {True, False}


def test_damaged_targets(survey, tmp_path):
    rng = random.Random(0)

    def attempt():
        (tmp_path / "targets.csv").write_bytes(damage(TARGETS, rng))
        return survey(EDGES, targets=tmp_path / "targets.csv")

    assert {is_read(attempt) for _ in range(ROUNDS)} == {True, False}
