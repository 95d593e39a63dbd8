"""What is proved about terms (ranges, trends, ceilings and floors), against their values at random atoms."""

import math
import random
from contextlib import suppress

import numpy as np
import pytest

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.bounds.ceilings import Ceilings
from ftrv_pipeline.objectives.arithmetic import term_values
from ftrv_pipeline.objectives.ground import Measure
from tests.objectives.formulas import only_family, wild_term


@pytest.fixture(scope="module")
def samples():
    """Families of one term, each with atoms [slot, sample] at which the term is finite, and its values."""
    rng, draws, found = random.Random(2), np.random.default_rng(2), []
    for _ in range(900):
        with suppress(InputError):
            leaves = ["ET(A,0)", "VT(A,0)", "sqrt(VT(A,0))", "MISS(B,0,1)"]
            family = only_family(f"max({wild_term(rng, leaves, rng.randint(1, 3))})")
            shape = len(family.slots), 60
            atoms = draws.lognormal(0, 1, shape) * (draws.random(shape) > 0.1)
            is_miss = np.array([[slot.measure == Measure.MISS] for slot in family.slots])
            atoms = np.where(is_miss, np.minimum(atoms, 1), atoms)
            values = term_values(family, atoms[:, None])[0]
            if (usable := np.abs(values) < 1e8).any():
                found.append((family, atoms[:, usable], values[usable]))
    return found


def slack(values):
    return 1e-9 * (1 + np.abs(values))


@pytest.mark.parametrize(
    ("term", "value", "ceiling"),
    [
        ("3*(ET(A,0) + 1)", 12, 3),
        ("ET(A,0)/4 - 1", 1, 8),
        ("ET(A,0) + 2*sqrt(VT(A,0))", 5, 5),
        ("ET(A,0) - MISS(A,0,2)", 5, 6),
        ("ET(A,0) * (2 + VT(A,0))", 6, 3),
        ("ET(A,0)**2", 9, 3),
        ("2**ET(A,0)", 8, 3),
        ("sqrt(ET(A,0))", 3, 9),
        ("log(1 + ET(A,0))", 2, math.e**2 - 1),
        ("1 - exp(-ET(A,0))", 0.5, math.log(2)),
        ("1 - 0.5**ET(A,0)", 0.75, 2),
        ("-2/(1 + ET(A,0))", -0.5, 3),
        ("-ET(A,0)", -1, math.inf),
        ("ET(A,0) - VT(A,0)", 1, math.inf),
    ],
)
def test_ceilings_by_hand(term, value, ceiling):
    assert Ceilings(only_family(f"max({term})")).at(value)[0, 0] == pytest.approx(ceiling)


def test_no_atom_exceeds_the_ceiling_for_its_terms_value(samples):
    finite = 0
    for family, atoms, values in samples:
        ceilings = Ceilings(family)
        for atom, value in zip(atoms.T[:6], values, strict=False):
            top = ceilings.at(value + slack(value))[0]
            assert (atom <= top + slack(atom)).all(), family.labels
            finite += np.isfinite(top).sum()
    assert finite > 1000


def test_no_term_falls_below_its_least_value_or_its_linear_floor(samples):
    sloped = 0
    for family, atoms, values in samples:
        ceilings = Ceilings(family)
        offsets, slopes = ceilings.linear_floor
        assert (values + slack(values) >= ceilings.least[0]).all(), family.labels
        linear = [
            np.sqrt(atom) if slot.measure == Measure.VT else atom
            for slot, atom in zip(family.slots, atoms, strict=True)
        ]
        assert (values + slack(values) >= offsets[0] + slopes[0] @ linear).all(), family.labels
        sloped += slopes.any()
    assert sloped > 100


@pytest.mark.parametrize(
    ("term", "kappa"),
    [
        ("3*(ET(A,0) + 2*sqrt(VT(A,0))) + 1", 2),
        ("ET(A,0)/2 + VT(A,0)**0.5 + MISS(A,0,1)", 2),
        ("ET(A,0) + VT(A,0)", 0),
        ("ET(A,0) + sqrt(VT(B,0))", 0),
        ("ET(A,0) - sqrt(VT(A,0))", 0),
        ("ET(A,0) + sqrt(VT(A,0)) + ET(A,0)**2", 0),
    ],
)
def test_the_weight_of_a_waits_own_deviation_is_read_off_a_linear_term(term, kappa):
    assert Ceilings(only_family(f"max({term})")).kappas[0, 0] == kappa


def test_a_linear_floor_by_hand():
    family = only_family("max(3*(ET(A,0) + 1 + sqrt(VT(A,0)))/2 - MISS(A,0,1))")
    offsets, slopes = Ceilings(family).linear_floor
    assert (offsets.tolist(), slopes.tolist()) == ([0.5], [[1.5, 1.5, 0]])


def test_a_term_said_to_rise_with_the_wait_does(samples):
    rising = [sample for sample in samples if sample[0].rises_with_wait]
    for family, atoms, values in rising:
        measures = np.array([[slot.measure] for slot in family.slots])
        longer = np.select(
            [measures == Measure.ET, measures == Measure.MISS], [atoms + 0.7, atoms**0.5], atoms
        )
        after = term_values(family, longer[:, None])[0]
        assert not (after < values - slack(values)).any(), family.labels
    assert 150 < len(rising) < len(samples) - 150
