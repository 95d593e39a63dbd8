"""Groups terms of the same shape into families, and builds the tape of each.

Terms arrive in postfix order. They have the same *shape* if they differ only in their vertices, deadlines and
constants. The tape is built with common subexpression elimination, so it computes nothing twice.
"""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from ftrv_pipeline.objectives.folding import Atom, Postfix
from ftrv_pipeline.objectives.ground import Family, Instruction, Op
from ftrv_pipeline.objectives.labels import step_labels
from ftrv_pipeline.objectives.ranges import rises_with_wait


def families(terms: Iterable[Postfix | float], spare: Atom) -> tuple[Family, ...]:
    """Return the terms by shape, in order of first appearance.

    A constant term gets the atom `spare`, which its tape never reads, so that every family has a slot.
    """
    shapes: dict[tuple[Hashable, ...], list[Postfix]] = {}
    for term in terms:
        items: Postfix = _weighted(term) if isinstance(term, list) else [term]
        shape = tuple(x.slot if isinstance(x, Atom) else x if isinstance(x, Op) else None for x in items)
        shapes.setdefault(shape, []).append(items)
    return tuple(_Builder(alike).family(spare) for alike in shapes.values())


def _weighted(term: Postfix) -> Postfix:
    """Return the term as a constant times something, so that x and 2*x have one shape."""
    if isinstance(term[0], float) and term[-1] is Op.MULTIPLY:
        # The first constant is a factor of the whole term if the items after it never use it as an operand.
        height = 0
        for item in term[1:-1]:
            height += 1 - item.arity if isinstance(item, Op) else 1
            if height == 0:
                break
        else:
            return term
    return [1.0, *term, Op.MULTIPLY]


class _Builder:
    """Builds the tape of terms of one shape, reading them in step and sharing what is equal in all.

    Its stack holds step numbers, and columns of constants that have one number for each term.
    """

    def __init__(self, terms: Sequence[Postfix]) -> None:
        self._count = len(terms)
        self._steps: dict[Instruction, int] = {}
        self._atoms: list[Sequence[Atom]] = []
        self._slots: dict[Hashable, int] = {}
        self._columns: dict[tuple[float, ...], int] = {}
        stack: list[int | tuple[float, ...]] = []
        for items in zip(*terms, strict=True):
            if isinstance(items[0], Op):
                operands = [stack.pop() for _ in range(items[0].arity)]
                stack.append(self._operation(items[0], operands[::-1]))
            else:
                stack.append(self._atom(items) if isinstance(items[0], Atom) else items)
        self._step(stack.pop())

    def _emit(self, instruction: Instruction) -> int:
        return self._steps.setdefault(instruction, len(self._steps))

    def _atom(self, atoms: Sequence[Atom]) -> int:
        key = tuple((atom.slot, atom.vertex, atom.deadline) for atom in atoms)
        if key not in self._slots:
            self._slots[key] = len(self._atoms)
            self._atoms.append(atoms)
        return self._emit(Instruction(Op.ATOM, self._slots[key]))

    def _step(self, operand: int | tuple[float, ...]) -> int:
        """Return the step of an operand. A column of constants gets one only now that it is needed."""
        if isinstance(operand, int):
            return operand
        return self._emit(Instruction(Op.CONSTANT, self._columns.setdefault(operand, len(self._columns))))

    def _operation(self, op: Op, operands: Sequence[int | tuple[float, ...]]) -> int:
        ones = (1.0,) * self._count
        if op == Op.MULTIPLY and operands[0] == ones:
            return self._step(operands[1])
        if op in (Op.DIVIDE, Op.POWER) and operands[1] == ones:
            return self._step(operands[0])
        steps = [self._step(operand) for operand in operands]
        if op in (Op.ADD, Op.MULTIPLY) and Instruction(op, *steps[::-1]) in self._steps:
            steps.reverse()
        return self._emit(Instruction(op, *steps))

    def family(self, spare: Atom) -> Family:
        tape = tuple(self._steps)
        rows = list(zip(*(self._atoms or [[spare] * self._count]), strict=True))
        slots = tuple(atom.slot for atom in rows[0])
        constants = np.array(list(self._columns), dtype=np.float64).reshape(-1, self._count).T.copy()
        atom_labels = tuple(tuple(atom.label for atom in row) for row in rows)
        return Family(
            tape=tape,
            slots=slots,
            vertices=np.array([[atom.vertex for atom in row] for row in rows], dtype=np.int64),
            deadlines=np.array([[atom.deadline for atom in row] for row in rows], dtype=np.int64),
            constants=constants,
            labels=tuple(
                step_labels(tape, *term)[-1] for term in zip(atom_labels, constants.tolist(), strict=True)
            ),
            rises_with_wait=rises_with_wait(tape, slots, constants),
            atom_labels=atom_labels,
        )
