"""Turns the syntax tree of one term into postfix order, with its names resolved and constants folded.

`variables` gives the current entry of each generator, such as the vertex for `v` in `for v in targets`.
"""

import math
from typing import NamedTuple

from ftrv_pipeline.objectives.arithmetic import apply, failure
from ftrv_pipeline.objectives.ground import Measure, Op, Slot
from ftrv_pipeline.objectives.scope import Scope, Variables
from ftrv_pipeline.objectives.syntax import tree
from ftrv_pipeline.objectives.syntax.limits import MAX_DEADLINE
from ftrv_pipeline.objectives.syntax.mistakes import Excess, Mistake, Span
from ftrv_pipeline.objectives.syntax.tree import Node

ROUNDING = 1e-9
"""A deadline this close below a whole number of ticks counts as that number."""

_OPS = {
    "+": Op.ADD,
    "-": Op.SUBTRACT,
    "*": Op.MULTIPLY,
    "/": Op.DIVIDE,
    "sqrt": Op.SQRT,
    "log": Op.LOG,
    "exp": Op.EXP,
}


class Atom(NamedTuple):
    """An atom on a map. `deadline` is in ticks, and `source` is where the formula states it."""

    slot: Slot
    vertex: int
    deadline: int
    label: str
    source: tree.Call


Postfix = list[Atom | Op | float]
"""A term that has atoms, with each operation after its operands."""


def fold(node: Node, scope: Scope, variables: Variables) -> Postfix | float:
    """Return the term as a number if it has no atoms left, else in postfix order.

    `0*x` is 0 whatever x is. A factor of 1 stays, so that terms which differ in a weight keep one shape.
    """
    if isinstance(node, tree.Series):
        value = fold(node.first, scope, variables)
        for symbol, operand in node.rest:
            span = operand.span if symbol == "/" else node.span
            value = _combine(_OPS[symbol], value, fold(operand, scope, variables), span)
        return value
    if isinstance(node, tree.Power):
        base, exponent = (fold(part, scope, variables) for part in node.children)
        return _combine(Op.POWER, base, exponent, node.span)
    if isinstance(node, tree.Negation):
        return _unary(Op.NEGATE, fold(node.operand, scope, variables), node.span)
    if not isinstance(node, tree.Call):
        return scope.number(node, variables)
    if node.function == "w":
        return float(scope.weights.get(scope.vertex(node.arguments[0], variables), 1.0))
    if node.function == "interval":
        if (vertex := scope.vertex(node.arguments[0], variables)) not in scope.intervals:
            raise Mistake(
                f"{tree.Quoted(vertex)} has no interval. Set graph.interval to a time for all targets, give"
                " this one its own by name or in the column `interval` of graph.targets, or drop the target.",
                node.span,
            )
        return scope.intervals[vertex]
    if node.function in tree.ATOMS:
        return [_atom(node, scope, variables)]
    return _unary(_OPS[node.function], fold(node.arguments[0], scope, variables), node.span)


def constant(node: Node, scope: Scope, variables: Variables) -> float:
    """Return the value of a part that must have no atoms."""
    value = fold(node, scope, variables)
    if isinstance(value, list):
        raise Mistake("This must be a constant. Use a number or a named constant, not an atom.", node.span)
    return value


def calculate(op: Op, left: float, right: float, span: Span) -> float:
    """Return one operation on constants, which must give a finite number."""
    value = float(apply(op, left, right))
    if not math.isfinite(value):
        raise _not_finite(failure(op, left, right), span)
    return value


def _not_finite(reason: str, span: Span) -> Mistake:
    return Mistake(f"Whatever the strategy, this gives {reason}. Change it, or the constants in it.", span)


def _unary(op: Op, operand: Postfix | float, span: Span) -> Postfix | float:
    return [*operand, op] if isinstance(operand, list) else calculate(op, operand, 0.0, span)


def _combine(op: Op, left: Postfix | float, right: Postfix | float, span: Span) -> Postfix | float:
    """Join two operands by an operation, and simplify where both are numbers or one is 0."""
    if not isinstance(left, list):
        if not isinstance(right, list):
            return calculate(op, left, right, span)
        if left == 0 and op == Op.MULTIPLY:
            return 0.0
        if left == 0 and op == Op.ADD:
            return right
        return [left, *right, op]
    if isinstance(right, list):
        return [*left, *right, op]
    if op in (Op.ADD, Op.MULTIPLY):
        return _combine(op, right, left, span)
    if right == 0 and op == Op.DIVIDE:
        raise _not_finite(failure(op, 1.0, 0.0), span)
    if right == 0:
        return 1.0 if op == Op.POWER else left
    return [*left, right, op]


def _atom(call: tree.Call, scope: Scope, variables: Variables) -> Atom:
    vertex = scope.vertex(call.arguments[0], variables)
    faults = constant(call.arguments[1], scope, variables)
    if faults < 0 or not faults.is_integer():
        raise Mistake(
            f"The number of faulty agents is {faults:g}. Give a whole number from 0.", call.arguments[1].span
        )
    arguments, ticks = f"{tree.Quoted(vertex)},{faults:g}", 0
    if call.function == "MISS":
        deadline = constant(call.arguments[2], scope, variables)
        arguments += f",{deadline:.12g}"
        ticks = _ticks(deadline, scope.tick, call.arguments[2].span)
    slot = Slot(Measure[call.function], int(faults))
    return Atom(slot, scope.index[vertex], ticks, f"{call.function}({arguments})", call)


def _ticks(deadline: float, tick: float, span: Span) -> int:
    ticks = deadline / tick + ROUNDING
    if ticks < 0:
        raise Mistake(f"The deadline is {deadline:g}. Give a time that is 0 or more.", span)
    if ticks >= MAX_DEADLINE + 1:
        raise Excess(
            f"The deadline of {deadline:g} is {ticks:,.6g} ticks, and the limit is {MAX_DEADLINE:,}."
            " Shorten it, or raise graph.tick.",
            span,
        )
    return math.floor(ticks)
