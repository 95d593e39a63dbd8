import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftrv_pipeline.base.errors import FtrvError
from ftrv_pipeline.objectives.objective import RESILIENT
from ftrv_pipeline.objectives.syntax import tree
from ftrv_pipeline.objectives.syntax.parser import parse
from tests.objectives.formulas import ground

names = st.sampled_from(["v", "c", "x_1", "e5", "žár"]).map(tree.Name)
numbers = st.sampled_from(["0", "03", "2.", ".5", "1e-3", "2.5E+4"]).map(tree.Number)
leaves = names | numbers | st.text("aB1 '\"\\\n,)é", max_size=5).map(tree.Quoted)


def series(symbols, parts):
    links = st.lists(st.tuples(st.sampled_from(symbols), parts), min_size=1, max_size=2)
    return st.builds(tree.Series, parts, links.map(tuple))


def compound(parts):
    return st.one_of(
        st.builds(tree.Negation, parts),
        st.builds(tree.Power, parts, parts),
        series("+-", parts),
        series("*/", parts),
        st.builds(tree.Call, st.sampled_from(["sqrt", "log", "exp"]), st.tuples(parts)),
        st.builds(tree.Call, st.sampled_from(["ET", "VT"]), st.tuples(leaves, parts)),
        st.builds(tree.Call, st.just("MISS"), st.tuples(leaves, parts, parts)),
        st.builds(tree.Call, st.just("w"), st.tuples(leaves)),
    )


loops = st.builds(tree.Loop, names, names | st.lists(leaves, min_size=1, max_size=3).map(tuple))
entries = st.builds(
    tree.Terms, st.recursive(leaves, compound, max_leaves=6), st.lists(loops, max_size=2).map(tuple)
)
aggregates = st.builds(
    tree.Aggregate, st.sampled_from(["max", "avg"]), st.lists(entries, min_size=1, max_size=2).map(tuple)
)
summands = aggregates | st.builds(lambda x, y: tree.Series(x, (("*", y),)), names | numbers, aggregates)


@settings(max_examples=80)
@given(summands | series("+-", summands))
def test_printing_and_parsing_gives_the_same_tree(formula):
    assert parse(str(formula)) == formula


@pytest.mark.parametrize(
    ("plain", "bracketed"),
    [
        ("a + b*c", "a + (b*c)"),
        ("-a**b", "-(a**b)"),
        ("a**b**c", "a**(b**c)"),
        ("a**-b*c", "(a**(-b))*c"),
        ("a * -b", "a*(-b)"),
        ("+a", "a"),
    ],
)
def test_operators_bind_as_in_python(plain, bracketed):
    assert parse(f"max({plain})") == parse(f"max({bracketed})")


def test_spacing_quotes_and_a_last_comma_do_not_matter():
    untidy = '\ufeff max (\r\n\tET( "A" ,\u00a00 ) ,\n)\n'
    assert parse(untidy) == parse("max(ET('A',0))")


def test_text_is_never_run(tmp_path):
    mark = tmp_path / "mark"
    with pytest.raises(FtrvError, match="no function open"):
        parse(f"max(open({str(mark)!r}, 'w'))")
    assert not mark.exists()


def test_damaged_formulas_are_read_or_refused_with_a_message():
    rng = random.Random(0)
    sound = [RESILIENT, "avg(MISS(v,f,2)/3 for v in ['A',B] for f in [0,1]) + 2*max(max(log(1+VT('C',0))),1)"]
    pieces = [
        *"()[],+-*/'\"\\.0 9e\n\0é\ud800",
        "**",
        " for v in ",
        "max(",
        "ET(",
        "1e308",
        "targets",
        "w",
        "in",
    ]
    read = 0
    for _ in range(2500):
        text = rng.choice(sound)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(["", *pieces]) + text[at + rng.choice([0, 0, 1, 1, 2, 7]) :]
        with suppress(FtrvError):
            formula = parse(text)
            assert parse(str(formula)) == formula
            read += len(ground(text, kappa=1, alpha=1).summands) > 0
    assert 50 < read < 1000
