from pathlib import Path

import pytest

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.formats.parsing.documents import parse_json, parse_yaml
from ftrv_pipeline.formats.parsing.text import Text
from ftrv_pipeline.formats.parsing.yaml_tree import MAX_YAML_CHARACTERS


def text(content):
    return Text(Path("file"), content)


def test_yaml_scalars_stay_text_until_asked():
    document = parse_yaml(text("names: [01, no, 1e3, ~, '']"))
    assert document["names"].value == ["01", "no", "1e3", None, ""]
    assert document["names"][2].number() == 1000
    assert document["names"][1].flag(True) is False


@pytest.mark.parametrize("parse", [parse_json, parse_yaml])
def test_a_wrong_value_names_its_line_and_place(parse):
    document = parse(text('{"a": "[,",\n "b": [1,\n  {"c": "far"}]}'))
    with pytest.raises(InputError, match=r"line 3: b\[1\]\.c is 'far'\. Give a number"):
        document["b"][1]["c"].number()
    with pytest.raises(InputError, match=r"line 2: b\[5\] is missing"):
        document["b"][5].text()


def test_a_yaml_tag_is_not_run(tmp_path):
    with pytest.raises(InputError, match=r"line 2: YAML tags .* are not read"):
        parse_yaml(text(f"a: 1\nb: !!python/object/apply:os.mkdir ['{tmp_path}/made']"))
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("parse", "content", "message"),
    [
        (parse_yaml, "a: 1\nb: &x [*x]", "line 2: no complete value above has the anchor &x"),
        (parse_yaml, "a: 1\nb: {<<: 3}", "line 2: << takes a mapping"),
        (parse_yaml, "- &a0 1\n" + "".join(f"- &a{n + 1} [*a{n}]\n" for n in range(99)), "nested more than"),
        (parse_yaml, "a: 1\na: 2", "line 2: the key 'a' is given twice"),
        (parse_yaml, "a: 1\n---\na: 2", "line 3: a second YAML document"),
        (parse_yaml, "a: 1\nb: c: d", "line 2: this is not valid YAML"),
        (parse_yaml, "[" * 500, "nested more than"),
        (parse_json, '{"a": 1,\n"b" 2}', "line 2: this is not JSON"),
        (parse_json, "[" * 200_000, "nested brackets"),
        (parse_json, '["\\ud800"]', "half a Unicode character"),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else value.__name__,
)
def test_damaged_documents(parse, content, message):
    with pytest.raises(InputError, match=message):
        parse(text(content))


def test_the_size_limit_of_yaml():
    with pytest.raises(TooLargeError):
        parse_yaml(text("a" * (MAX_YAML_CHARACTERS + 1)))


def test_aliases_and_merges_read_as_if_written_out():
    document = parse_yaml(text("a: &x {p: &n 1, q: [2]}\nb: *x\nc: {q: *n, <<: *x}\nd: !!python/tuple [3]"))
    assert document["b"].value == {"p": "1", "q": ["2"]}
    assert (document["c"].value, document["d"].value) == ({"p": "1", "q": "1"}, ["3"])


def test_aliases_count_towards_the_size_limit():
    doubling = "- &a0 [x, x]\n" + "".join(f"- &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
    with pytest.raises(TooLargeError, match="aliases written out"):
        parse_yaml(text(doubling))


@pytest.mark.parametrize(
    ("content", "read", "lenient"),
    [
        ('{"a": "2"}', lambda part: part["a"].number(), 2),
        ('{"a": 7}', lambda part: part["a"].text(), "7"),
        ('{"a": "yes"}', lambda part: part["a"].flag(False), True),
        ('{"a": 1, "a": 2}', lambda part: part["a"].whole(), 2),
    ],
)
def test_our_own_files_are_strict_where_maps_are_lenient(content, read, lenient):
    assert read(parse_json(text(content))) == lenient
    with pytest.raises(InputError, match="line 1"):
        read(parse_json(text(content), strict=True))
