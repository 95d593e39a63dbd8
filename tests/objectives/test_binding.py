import random
import unicodedata

import numpy as np
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.graphs.builtin import grid, paper_h
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.objectives.arithmetic import explain_not_finite, term_values
from ftrv_pipeline.objectives.ground import Measure, Op, Slot
from ftrv_pipeline.objectives.objective import RESILIENT
from tests.objectives.formulas import ground, only_family, python_value, wild_term

RING = Graph({("A", "B"): 1, ("B", "C"): 1, ("C", "A"): 1}, {"A": 3.0, "B": 1.0}, tick=0.1)


def labels(formula, graph=RING, **names):
    summands = ground(formula, graph, **names).summands
    return [label for summand in summands for family in summand.families for label in family.labels]


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("max(ET(v,0) for v in targets)", "ET('A',0) ET('B',0)"),
        ("max(w(v)*ET(v,0) for v in vertices)", "3*ET('A',0) ET('B',0) ET('C',0)"),
        ("max(ET(v,0) for v in [C, 'A'])", "ET('C',0) ET('A',0)"),
        ("max(ET(v,0) for v in doors)", "ET('C',0) ET('B',0)"),
        ("max(ET(v,f) for f in [0, 1] for v in doors)", "ET('C',0) ET('B',0) ET('C',1) ET('B',1)"),
        ("max(max(ET(v,f) for v in doors) for f in [0, 1])", "ET('C',0) ET('B',0) ET('C',1) ET('B',1)"),
        ("max(ET(u,0) for v in [B] for u in [v, C])", "ET('B',0) ET('C',0)"),
        ("max(k*ET(A,0) for k in [2, cost, tick])", "2*ET('A',0) 7*ET('A',0) 0.1*ET('A',0)"),
        ("max(ET(v,0) for v in targets, VT(C,1), 4)", "ET('A',0) ET('B',0) VT('C',1) 4"),
    ],
)
def test_generators_expand_to_their_terms(formula, terms):
    assert labels(formula, constants={"cost": 7}, groups={"doors": ["C", "B", "C"]}) == terms.split()


def test_weights_are_multiplied_out():
    summands = ground("2*(max(ET(A,0)) + avg(ET(B,0))*3/4) - -max(VT(A,0))*alpha", alpha=5).summands
    assert [(s.weight, s.operator) for s in summands] == [(2, "max"), (1.5, "avg"), (5, "max")]


def test_what_weighs_nothing_is_dropped_so_one_agent_can_use_the_default():
    assert labels(RESILIENT, agents=1) == ["3*ET('A',0)", "ET('B',0)"]


def test_terms_of_one_shape_share_a_tape_whatever_their_number():
    small, large = (ground(RESILIENT, grid(size), kappa=0.5).summands[0].families for size in (2, 12))
    assert len(small) == len(large) == 1
    assert small[0].tape == large[0].tape
    assert large[0].vertices.shape == (144, 2)


def test_a_weight_of_one_does_not_split_a_family():
    assert only_family("max(2*ET(A,1), ET(B,1), ET(C,1)*0.5)").constants.tolist() == [[2], [1], [0.5]]


def test_repeated_atoms_and_parts_are_computed_once():
    family = only_family("max(sqrt(ET(v,0) + VT(v,0)) * sqrt(VT(v,0) + ET(v,0)) for v in targets)")
    assert family.slots == (Slot(Measure.ET, 0), Slot(Measure.VT, 0))
    assert [step.op for step in family.tape] == [Op.ATOM, Op.ATOM, Op.ADD, Op.SQRT, Op.MULTIPLY]


def test_deadlines_are_rounded_down_to_ticks_but_not_by_floating_point_error():
    family = only_family("max(MISS(A,0,d) for d in [0, 0.09, 0.3, 0.39, 0.7])", RING)
    assert family.deadlines.ravel().tolist() == [0, 0, 3, 3, 7]


def test_a_number_names_a_vertex_as_it_is_spelt():
    assert labels("max(ET(03,0), ET(30,0))", paper_h()) == ["ET('03',0)", "ET('30',0)"]


@pytest.mark.parametrize(("in_map", "typed"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_accents_match_however_they_are_encoded(in_map, typed):
    name, word = (unicodedata.normalize(form, "Café d'or") for form in (in_map, typed))
    graph = Graph({("A", name): 1, (name, "A"): 1}, {"A": 1.0})
    family = only_family(f'max(ET("{word}",0), ET(v,0) for v in g)', graph, groups={"g": [word]})
    assert family.vertices.ravel().tolist() == [1, 1]


def test_tapes_and_labels_compute_what_python_reads_in_the_text():
    rng, compared = random.Random(1), 0
    values = np.random.default_rng(1).uniform(0.1, 3, (3, 2, 5, 6))
    index = {vertex: number for number, vertex in enumerate("ABCDE")}
    atoms = {
        measure.name: lambda v, f, *_, measure=measure: values[measure, f, index[v]] for measure in Measure
    }
    for _ in range(300):
        term = wild_term(rng, ["ET(v,0)", "VT(v,0)", "ET('B',1)", "MISS(v,1,2)"])
        try:
            families = ground(f"max({term} for v in ['A', 'B'])").summands[0].families
        except InputError:
            continue
        (family,) = families
        slots = [values[*slot][family.vertices[:, n]] for n, slot in enumerate(family.slots)]
        for v, label, found in zip("AB", family.labels, term_values(family, slots), strict=True):
            wanted = python_value(term, v=v, **atoms) + np.zeros(6)
            usable = np.abs(wanted) < 1e6
            assert found[usable] == pytest.approx(wanted[usable], rel=1e-7, abs=1e-9), term
            assert (python_value(label, **atoms) + np.zeros(6))[usable] == pytest.approx(
                wanted[usable], rel=1e-6, abs=1e-6
            ), term
            compared += usable.any()
    assert compared > 350


@pytest.mark.parametrize(
    ("term", "atom", "words"),
    [
        ("1 + 2/ET(A,0)", 0, "is infinite: 2/ET('A',0) gives a division by zero where ET('A',0) is 0."),
        ("log(VT(A,0))", 0, "the log of 0"),
        ("sqrt(ET(A,0) - 2)", 1, "is undefined: it gives the square root of a negative number"),
        ("(ET(A,0) - 2)**0.5", 1, "a fractional power of a negative number"),
        ("exp(ET(A,0))", 1000, "Scale the values down"),
        ("2*ET(A,1)", np.inf, "ET('A',1) is infinite, as no working agent ever visits"),
    ],
)
def test_a_term_that_is_not_finite_is_named_with_the_reason(term, atom, words):
    family = only_family(f"max({term})")
    assert words in explain_not_finite(family, 0, [atom])
    assert family.labels[0] in explain_not_finite(family, 0, [atom])
    assert explain_not_finite(family, 0, [4.0]) is None
