"""Each mistake is written between « and »: the caret must stand under just that part."""

import math

import pytest

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.graphs.builtin import grid
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives import binding
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.objectives.syntax import limits
from tests.objectives.formulas import ground

SITE = Graph({("Vault", "Gate"): 1, ("Gate", "03"): 2, ("03", "Vault"): 1}, {"Vault": 2.0, "Gate": 1.0})

MISTAKES = [
    ("max(ET(«'Valut'»,0))", "Did you mean 'Vault'?"),
    ("max(ET(«gate»,0))", "Did you mean 'Gate'?"),
    ("max(ET(«3»,0))", "Did you mean '03'?"),
    ("max(ET(«'Kiosk'»,0))", "named 'Vault', 'Gate', '03'"),
    ("max(ET(«u»,0) for v in targets)", "Add 'for u in targets'"),
    ("max(ET(«targets»,0))", "Range over it"),
    ("max(ET(«1+2»,0))", "not a vertex"),
    ("max(ET(Gate,0)) + alpha*max(ET(v,1) for v in [Gate, «'Valut'»])", "Did you mean 'Vault'?"),
    ("max(ET(Gate,0)) + alpha*max(c*ET(Gate,1) for c in [1, «'Vault'»])", "not a number"),
    ("max(ET(v,«2») for v in targets)", "Keep f below 2, or raise agent.count to 3"),
    ("max(ET(Gate,«0.5»))", "whole number"),
    ("max(ET(Gate,«-1»))", "whole number from 0"),
    ("max(ET(Gate,«VT(Gate,0)»))", "must be a constant"),
    ("max(MISS(Gate,0,«-1»))", "0 or more"),
    ("«-2»*max(ET(Gate,0))", "negative (-2)"),
    ("max(ET(Gate,0)) - «max(VT(Gate,0))»", "negate the term instead"),
    ("«ET(Gate,0)» + max(VT(Gate,0))", "Write max(ET(Gate,0))"),
    ("«VT(Gate,0)» * max(ET(Gate,0))", "outside max and avg"),
    ("max(ET(Gate,0)) + «1»", "Move a constant into the term"),
    ("max(ET(Gate,0)) * «avg(ET(Gate,0))»", "Only constants"),
    ("1 / «max(ET(Gate,0))»", "Only constants"),
    ("«sqrt(max(VT(Gate,0)))»", "Apply the function to the term"),
    ("max(1 + «avg(ET(Gate,0))»)", "a summand of its own"),
    ("«max(kappa*ET(Gate,0))»", "every strategy has the same value"),
    ("max(ET(Gate,0) / «kappa»)", "division by zero"),
    ("max(ET(Gate,0) + «log(0)»)", "the log of 0"),
    ("max(ET(Gate,0) + «9**9**9»)", "overflow"),
    ("max(ET(Gate,0) + «1e999»)", "below 1e308"),
    ("max(«kapa» * ET(Gate,0))", "Did you mean kappa?"),
    ("max(«cost» * ET(Gate,0))", "+objective.constants.cost=1"),
    ("max(«v» * ET(v,0) for v in targets)", "is a vertex, not a number"),
    ("max(«sqrt» * ET(Gate,0))", "round brackets"),
    ("max(«et»(Gate,0))", "Did you mean ET?"),
    ("max(«abs»(ET(Gate,0)))", "sqrt(x**2)"),
    ("max(«MISS(Gate,0)»)", "Write MISS(vertex, faulty agents, deadline)"),
    ("«max()»", "has no term"),
    ("max(ET(v,0) for v in «target»)", "Did you mean targets?"),
    ("max(ET(v,0) «for v in []»)", "at least one entry"),
    ("max(ET(v,0) for v in «(»Gate, Vault))", "square brackets"),
    ("max(ET(Gate,f) for f in «range»(2))", "Give a list"),
    ("max(c*ET(Gate,0) for c in [«-»1])", "Put the minus in the term"),
    ("max(ET(v,0) for v in targets «if» v)", "no condition"),
    ("max(ET(v,0) for v in targets for «v» in targets)", "is taken"),
    ("max(ET(w,0) for «w» in targets)", "built-in name"),
    ("max(«[»ET(v,0) for v in targets])", "Leave out the square brackets"),
    ("max«(»ET(Gate,0)", "never closed"),
    ("max(ET(Gate,0))«)»", "closes nothing"),
    ("max(ET(«'»Gate,0))", "never closed"),
    ("max(2«ET»(Gate,0))", "Put an operator"),
    ("max(ET(Gate,0)«^»2)", "Write ** for a power"),
    ("max(ET(«\u2018»Gate\u2019,0))", "plain quotes"),
    ("max(ET(Gate,0) «>» 3)", "MISS(v,f,d)"),
    ("max(ET(Gate,0)«.»real)", "cannot contain '.'"),
    ("«minimize» max(ET(Gate,0))", "Leave this word out"),
    ('«"max(ET(Gate,0))"»', "Remove one layer of quotes"),
]


def refusal(formula, graph=SITE, kind=InputError, **names):
    with pytest.raises(kind) as caught:
        ground(formula, graph, **names)
    return str(caught.value)


def underlined(message):
    *_, line, carets = message.split("\n")
    return line[carets.index("^") : len(carets)]


@pytest.mark.parametrize(("marked", "remedy"), MISTAKES)
def test_a_mistake_has_a_caret_and_a_remedy(marked, remedy):
    formula = marked.replace("«", "").replace("»", "")
    message, _, carets = refusal(formula).split("\n")
    start, end = marked.index("«"), marked.index("»") - 1
    assert remedy in message
    assert carets.strip() == "^" * (end - start)
    assert underlined(refusal(formula)) == formula[start:end]


def test_only_the_faulty_line_is_shown_and_a_long_one_is_cut():
    padding = " + ".join(["ET(Gate,0)"] * 30)
    message = refusal(f"max(VT(Gate,0))\n\t+ max({padding} + oops + {padding})\n+ max(VT(Gate,1))")
    assert underlined(message) == "oops"
    assert "VT" not in message
    assert len(message.split("\n")[1]) < 110


def test_the_caret_counts_wide_characters_twice():
    message = refusal("max(ET('門',0) ^ 2)")
    assert message.endswith("\n    " + " " * len("max(ET('XX',0) ") + "^")


def test_one_agent_is_told_which_constant_asks_for_a_fault():
    assert "Set alpha=0, or raise agent.count to 2" in refusal(Objective().formula, agents=1, alpha=0.5)


def test_an_unknown_member_of_a_group_is_named():
    message = refusal("max(ET(v,0) for v in doors)", groups={"doors": ["Gate", "Valut"]})
    assert "objective.groups.doors lists 'Valut'" in message
    assert "Did you mean 'Vault'?" in message
    assert underlined(message) == "doors"


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"formula": " \n"}, "The formula is empty"),
        ({"formula": 3}, "objective.formula is 3"),
        ({"formula": "max(1 +"}, "ends too early"),
        ({"kappa": -1}, "kappa is -1"),
        ({"alpha": math.nan}, "alpha is nan"),
        ({"constants": {"c": "2"}}, "objective.constants.c is '2'"),
        ({"constants": {"c": 10**400}}, "finite number"),
        ({"constants": {"2c": 2}}, "no digit first"),
        ({"constants": {"tick": 2}}, "set graph.tick itself"),
        ({"constants": [2]}, "Give names with their values"),
        ({"groups": {"g": []}}, "one or more vertex names"),
        ({"groups": {"g": "AB"}}, "one or more vertex names"),
        ({"groups": {"g": ["A"]}, "constants": {"g": 1}}, "Rename one"),
        ({"failure_odds": [1, 0]}, "one positive number per agent"),
    ],
)
def test_wrong_settings_are_refused_without_a_map(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        Objective(**settings)


def test_failure_odds_must_fit_the_team():
    assert "lists 3 numbers, but agent.count is 2" in refusal("avg(ET(Gate,1))", failure_odds=[1, 2, 3])


def test_length_depth_and_deadline_are_read_up_to_their_limits_and_no_further():
    for limit, formula in [
        (limits.MAX_LENGTH, lambda n: "max(ET(Gate,0))".ljust(n)),
        (limits.MAX_DEPTH, lambda n: f"max({'(' * (n - 2)}ET(Gate,0){')' * (n - 2)})"),
        (limits.MAX_DEPTH, lambda n: f"max({'-' * (n - 2)}ET(Gate,0))"),
        (limits.MAX_DEADLINE, lambda n: f"max(MISS(Gate,0,{n}))"),
    ]:
        assert len(ground(formula(limit), SITE).summands) == 1
        assert f"{limit:,}" in refusal(formula(limit + 1), kind=TooLargeError)


@pytest.mark.parametrize(
    ("formula", "limit"),
    [
        ("max(ET(u,0) + ET(v,0) for u in vertices for v in vertices)", limits.MAX_TERMS),
        (f"max(ET(v0,0) {' '.join(f'for v{n} in vertices' for n in range(900))})", limits.MAX_TERMS),
        (f"max({'+'.join(['ET(v,0)'] * 1000)} for v in vertices)", limits.MAX_EXPANDED_SIZE),
    ],
    ids=["pairs", "nested", "long"],
)
def test_a_huge_expansion_is_refused_before_it_begins(formula, limit, monkeypatch):
    monkeypatch.delattr(binding, "fold")
    assert f"the limit is {limit:,}" in refusal(formula, grid(20), TooLargeError)


def test_too_many_choices_of_faulty_agents_are_refused():
    message = refusal("max(ET(Gate,8))", kind=TooLargeError, agents=16)
    assert f"{math.comb(16, 8):,} choices" in message
    assert underlined(message) == "8"
