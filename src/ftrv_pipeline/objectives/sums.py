"""Writes out each `sum(...)` of a formula's syntax tree, so that later steps see only plain additions."""

from dataclasses import fields, replace
from typing import Any

from ftrv_pipeline.objectives.scope import Scope, Variables
from ftrv_pipeline.objectives.syntax import tree
from ftrv_pipeline.objectives.syntax.limits import MAX_EXPANDED_SIZE
from ftrv_pipeline.objectives.syntax.mistakes import Excess, Mistake


def without_sums(formula: tree.Node, scope: Scope) -> tree.Node:
    """Return the formula in which each sum lists its parts, with values in place of its variables."""
    if not any(isinstance(node, tree.Total) for node in formula.walk()):
        return formula
    if (size := _size(formula, scope)) > MAX_EXPANDED_SIZE:
        raise Excess(
            f"Written out, the sums have about {size:.2g} operations, and the limit is {MAX_EXPANDED_SIZE:,}."
            " Nest fewer generators, or range over smaller groups or fewer targets.",
            formula.span,
        )
    written: tree.Node = _written_out(formula, scope, {})
    return written


def _size(node: tree.Node, scope: Scope) -> float:
    """Return the number of nodes that the tree will have once its sums are written out."""
    if isinstance(node, tree.Total):
        return sum(scope.count(entry.loops) * _size(entry.term, scope) for entry in node.entries)
    return 1.0 + sum(_size(child, scope) for child in node.children)


def _written_out(part: Any, scope: Scope, variables: Variables) -> Any:
    """Rewrite a node, a tuple of parts, or any other field of a node."""
    if isinstance(part, tree.Name) and part.text in variables:
        return replace(variables[part.text], span=part.span)
    if isinstance(part, tree.Loop) and part.variable.text in variables:
        raise Mistake(
            f"The name {part.variable} is taken by an outer generator. Choose another.", part.variable.span
        )
    if isinstance(part, tree.Total):
        addends = []
        for entry in part.entries:
            scope.check_variables(loops := _written_out(entry.loops, scope, variables))
            addends += [_written_out(entry.term, scope, {**variables, **own}) for own in scope.rounds(loops)]
        first, *rest = addends
        return tree.Series(first, tuple(("+", addend) for addend in rest), span=part.span) if rest else first
    if isinstance(part, tree.Node):
        own_fields = (field.name for field in fields(part) if field.name != "span")
        return replace(
            part, **{name: _written_out(getattr(part, name), scope, variables) for name in own_fields}
        )
    return tuple(_written_out(item, scope, variables) for item in part) if isinstance(part, tuple) else part
