"""The part of an objective for which some agents are responsible.

An agent's *responsibility* for a target is 1 if it serves the target alone. Independent agents can also share
a target that has only MISS atoms, with responsibilities that add up to 1. Their chances of a miss then
multiply, and a product is at most the largest of its factors, each raised to one over its responsibility. So
it is enough that each agent keeps its own raised chance low.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.objectives.ground import Family, GroundObjective, Instruction, Measure, Op


def part(objective: GroundObjective, responsibility: Floats, members: Sequence[int]) -> GroundObjective:
    """Return the objective of the agents `members`, who have this responsibility for each vertex.

    It keeps the terms whose vertices all have some responsibility. An `avg` keeps those terms' share of its
    weight.
    """
    summands = []
    for summand in objective.summands:
        families = []
        for family in summand.families:
            least = responsibility[family.vertices].min(axis=1)
            shared = _terms(family, (least > 0) & (least < 1))
            families += [_terms(family, least >= 1), _raised(shared, 1 / responsibility[shared.vertices])]
        kept = tuple(family for family in families if family.labels)
        share = sum(len(f.labels) for f in kept) / sum(len(f.labels) for f in summand.families)
        if kept:
            weight = summand.weight * (share if summand.operator == "avg" else 1.0)
            summands.append(replace(summand, weight=weight, families=kept))
    odds = tuple(objective.failure_odds[member] for member in members)
    return replace(objective, summands=tuple(summands), agents=len(members), failure_odds=odds)


def for_one_of(objective: GroundObjective, size: int) -> GroundObjective:
    """Return an objective for one agent, whose value `size` independent copies of that agent do not exceed.

    With f faults, `size - f` of them must all miss a deadline, and they wait no longer than one does.
    """

    def alone(family: Family) -> Family:
        powers = np.array([size - slot.faults for slot in family.slots], float)
        raised = _raised(family, np.broadcast_to(powers, family.vertices.shape))
        return replace(raised, slots=tuple(slot._replace(faults=0) for slot in family.slots))

    summands = tuple(replace(one, families=tuple(map(alone, one.families))) for one in objective.summands)
    return replace(objective, summands=summands, agents=1, failure_odds=(1.0,))


def families_of(objective: GroundObjective) -> list[Family]:
    """Return the families of terms of all summands."""
    return [family for summand in objective.summands for family in summand.families]


def most_faults(objective: GroundObjective) -> int:
    """Return the largest number of faulty agents that any atom allows for."""
    return max((slot.faults for family in families_of(objective) for slot in family.slots), default=0)


def _terms(family: Family, chosen: Bools) -> Family:
    """Return the family with only the chosen terms."""
    rows = np.flatnonzero(chosen).tolist()
    return replace(
        family,
        vertices=family.vertices[rows],
        deadlines=family.deadlines[rows],
        constants=family.constants[rows],
        labels=tuple(family.labels[row] for row in rows),
        atom_labels=tuple(family.atom_labels[row] for row in rows if family.atom_labels),
    )


def _raised(family: Family, powers: Floats) -> Family:
    """Return the family with each MISS atom raised to its power in `powers[term, slot]`."""
    tape: list[Instruction] = []
    moved: list[int] = []
    constants = family.constants
    for step in family.tape:
        operands = (moved[operand] for operand in step.operands)
        tape.append(Instruction(step.op, *operands) if step.operands else step)
        is_miss = step.op == Op.ATOM and family.slots[step.left].measure == Measure.MISS
        if is_miss and (powers[:, step.left] != 1).any():
            tape += [
                Instruction(Op.CONSTANT, constants.shape[1]),
                Instruction(Op.POWER, len(tape) - 1, len(tape)),
            ]
            constants = np.column_stack([constants, powers[:, step.left]])
        moved.append(len(tape) - 1)
    return replace(family, tape=tuple(tape), constants=constants)
