"""Binds an objective to a map and a number of agents, which gives the ground objective.

The formula is parsed, its sums are written out, and its names are checked. It is then split into weighted
summands, whose generators (`for v in ...`) are expanded into terms, with constants folded. Last, terms of the
same shape are grouped into families. A `Mistake` becomes an error that points into the formula's text.
"""

import math
from collections.abc import Iterator, Sequence

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.objectives.families import families
from ftrv_pipeline.objectives.folding import Atom, Postfix, calculate, constant, fold
from ftrv_pipeline.objectives.ground import GroundObjective, Op, Summand
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.objectives.scope import MapFacts, Scope
from ftrv_pipeline.objectives.sums import without_sums
from ftrv_pipeline.objectives.syntax import tree
from ftrv_pipeline.objectives.syntax.limits import MAX_EXPANDED_SIZE, MAX_SURVIVING_SETS, MAX_TERMS
from ftrv_pipeline.objectives.syntax.mistakes import Excess, Mistake, Span, pointing_into
from ftrv_pipeline.objectives.syntax.parser import parse
from ftrv_pipeline.objectives.syntax.tree import Aggregate, Node


def bind(objective: Objective, site: MapFacts, agents: int) -> GroundObjective:
    """Return the ground objective for so many agents on a site.

    What a factor of 0 removes is dropped before the number of faulty agents is checked.
    """
    formula = parse(objective.formula)
    scope = Scope(objective, site)
    with pointing_into(objective.formula):
        formula = without_sums(formula, scope)
        scope.check(formula, {})
        weighted = list(_summands(formula, scope, 1.0, formula.span))
        _check_size([aggregate for _, aggregate in weighted], scope)
        expanded = [_expand(aggregate, scope) for _, aggregate in weighted]
        for terms in expanded:
            for term in terms:
                _check_faults(_atoms(term), agents, formula, scope)
        # Every family needs an atom, so a constant term borrows one that it never reads.
        spares = [next((atom for term in terms for atom in _atoms(term)), None) for terms in expanded]
        spare = next((atom for atom in spares if atom), None)
        if spare is None:
            raise Mistake(
                "With these constants, every strategy has the same value."
                " Give some atom a weight other than 0.",
                formula.span,
            )
    summands = tuple(
        Summand(weight, aggregate.operator, families(terms, own or spare))
        for (weight, aggregate), terms, own in zip(weighted, expanded, spares, strict=True)
    )
    return GroundObjective(summands, agents, site.tick, _failure_odds(objective, agents))


def _summands(node: Node, scope: Scope, weight: float, blame: Span) -> Iterator[tuple[float, Aggregate]]:
    """Yield each `max` and `avg` with its weight, unless that is 0.

    `blame` is the part of the formula that last changed the weight's sign, at which an error would point.
    """
    if isinstance(node, Aggregate):
        if weight < 0:
            raise Mistake(
                f"The weight of this {node.operator} is negative ({weight:g}). Weights must be positive;"
                f" to reward a large value, negate the term instead: {node.operator}(-ET(v,0) for ...).",
                blame,
            )
        if weight > 0:
            yield weight, node
    elif isinstance(node, tree.Series) and node.precedence == tree.PRODUCT:
        inner = next(factor for factor in node.children if tree.first_aggregate(factor))
        for symbol, factor in node.links:
            if factor is not inner:
                value = constant(factor, scope, {})
                weight = calculate(Op.MULTIPLY if symbol == "*" else Op.DIVIDE, weight, value, factor.span)
                blame = factor.span if value < 0 else blame
        yield from _summands(inner, scope, weight, blame)
    else:
        for symbol, part in node.links if isinstance(node, tree.Series) else [("-", node.children[0])]:
            yield from _summands(part, scope, *((weight, blame) if symbol == "+" else (-weight, part.span)))


def _check_size(aggregates: Sequence[Aggregate], scope: Scope) -> None:
    terms = size = 0
    for entry in (entry for aggregate in aggregates for entry in aggregate.flat):
        rounds = scope.count(entry.loops)
        terms += rounds
        size += rounds * sum(1 for _ in entry.walk())
        for found, limit, what in ((terms, MAX_TERMS, "terms"), (size, MAX_EXPANDED_SIZE, "operations")):
            if found > limit:
                amount = f"{found:,}" if found < 1e15 else f"about 1e{math.log10(found):.0f}"
                raise Excess(
                    f"Up to here the formula expands to {amount} {what}, and the limit is {limit:,}."
                    " Nest fewer generators, or range over smaller groups or fewer targets.",
                    entry.span,
                )


def _expand(aggregate: Aggregate, scope: Scope) -> list[Postfix | float]:
    return [
        fold(entry.term, scope, variables)
        for entry in aggregate.flat
        for variables in scope.rounds(entry.loops)
    ]


def _atoms(term: Postfix | float) -> list[Atom]:
    return [item for item in term if isinstance(item, Atom)] if isinstance(term, list) else []


def _check_faults(atoms: Sequence[Atom], agents: int, formula: Node, scope: Scope) -> None:
    """Refuse a term that leaves no agent working, or has too many choices of the faulty ones."""
    sets = 1
    for faults, atom in {atom.slot.faults: atom for atom in reversed(atoms)}.items():
        span = atom.source.arguments[1].span
        if faults >= agents:
            switch = _switch(formula, atom.source, scope)
            raise Mistake(
                f"With {faults:g} faulty agent{'s' * (faults > 1)} none is left to work, since agent.count is"
                f" {agents}. {f'Set {switch}=0' if switch else f'Keep f below {agents}'},"
                f" or raise agent.count to {faults + 1:g}.",
                span,
            )
        sets *= math.comb(agents, faults)
        if sets > MAX_SURVIVING_SETS:
            raise Excess(
                f"Among {agents} agents this term has at least {sets:,} choices of the faulty ones, and the"
                f" limit is {MAX_SURVIVING_SETS:,}. Lower f or agent.count, or mix fewer values of f.",
                span,
            )


def _switch(formula: Node, atom: Node, scope: Scope) -> str | None:
    """Return the outermost constant that the user could set to 0 to drop `atom`."""
    settable = scope.constants.keys() - {"tick"}
    for node in formula.walk():
        if isinstance(node, tree.Series) and any(part is atom for part in node.walk()):
            for symbol, factor in node.links:
                if symbol == "*" and isinstance(factor, tree.Name) and factor.text in settable:
                    return factor.text
    return None


def _failure_odds(objective: Objective, agents: int) -> tuple[float, ...]:
    if objective.failure_odds is None:
        return (1.0,) * agents
    if len(objective.failure_odds) != agents:
        raise InputError(
            f"objective.failure_odds lists {len(objective.failure_odds)} numbers, but agent.count is"
            f" {agents}. Give one per agent."
        )
    return tuple(float(odds) for odds in objective.failure_odds)
