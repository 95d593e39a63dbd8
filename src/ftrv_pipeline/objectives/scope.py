"""Resolves the names in a formula on one map: constants, groups, vertices and generators' variables.

A *leaf* of the syntax tree is a number, a name or a quoted name. A *generator* or *loop* is a clause such as
`for v in targets`, and a *round* is one choice of entries for nested loops. An unknown name raises a
`Mistake`, which carries its place in the formula and a remedy.
"""

import math
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.objectives.syntax import tree
from ftrv_pipeline.objectives.syntax.mistakes import Mistake, nearest, some_of
from ftrv_pipeline.objectives.syntax.tree import Leaf, Loop, Name, Node, Number, Quoted

Variables = Mapping[str, Leaf]
"""The current entry of each generator's variable. Its use decides whether it is a vertex or a number."""


class MapFacts(NamedTuple):
    """What a formula needs to know of a map."""

    vertices: Sequence[str]
    weights: Mapping[str, float]
    """The weight of each target. Other vertices weigh 1."""
    tick: float
    intervals: Mapping[str, float]
    unpatrolled: Collection[str]
    """The docks and the ways to them are left out of the group `vertices`."""


class Scope:
    """The constants, groups and vertices that a formula may name."""

    def __init__(self, objective: Objective, site: MapFacts) -> None:
        vertices, self.weights, self.tick, self.intervals, unpatrolled = site
        self.index = {vertex: number for number, vertex in enumerate(vertices)}
        self.constants = {"kappa": objective.kappa, "alpha": objective.alpha, "tick": self.tick}
        self.constants.update(objective.constants)
        self._groups = {
            "targets": list(self.weights),
            "vertices": [v for v in vertices if v not in unpatrolled],
        }
        self._groups.update({name: list(map(str, members)) for name, members in objective.groups.items()})
        self._members: dict[str, list[Quoted]] = {}

    def vertex(self, node: Node, variables: Variables) -> str:
        """Return the vertex that a leaf names.

        The quotes may be missing, since shells tend to remove them.
        """
        leaf = _entry(node, variables)
        if leaf.text in self.index:
            return leaf.text
        if (vertex := self._find(leaf.text)) is not None:
            return vertex
        if isinstance(leaf, Name) and leaf.text in self._groups:
            message = f"{leaf} is a set of vertices. Range over it: max(ET(v,0) for v in {leaf})."
        elif isinstance(leaf, Name) and not nearest(leaf.text, self.index):
            message = (
                f"{leaf} is neither a vertex nor the variable of a generator."
                f" Add 'for {leaf} in targets' after the term, or name a vertex in quotes."
            )
        else:
            message = f"The map has no vertex {Quoted(leaf.text)}. {self._suggest_vertex(leaf.text)}"
        raise Mistake(message, leaf.span)

    def number(self, node: Node, variables: Variables) -> float:
        """Return the number that a leaf stands for."""
        leaf = _entry(node, variables)
        if isinstance(leaf, Number):
            return float(leaf.text)
        if isinstance(leaf, Name) and leaf.text in self.constants:
            return float(self.constants[leaf.text])
        # The constant `faults`, which the preset for intervals uses, is 0 unless it is given.
        if leaf is node and leaf == Name("faults") and leaf.text not in self._groups:
            return 0.0
        if isinstance(leaf, Quoted) or (leaf is not node and leaf.text in self.index):
            message = (
                f"{node} is a vertex, not a number. Use it in an atom or weight: ET({node},0), w({node})."
            )
            raise Mistake(message, node.span)
        if leaf.text in self._groups:
            message = f"{leaf} is a set of vertices, not a number. Range over it with 'for v in {leaf}'."
        elif leaf.text in tree.BUILT_IN:
            message = f"{leaf} is a function. Give its arguments in round brackets."
        else:
            close = nearest(leaf.text, [*self.constants, *variables])
            message = (
                f"There is no constant {leaf}. {f'Did you mean {close}? Else give' if close else 'Give'} it"
                f" a value: +objective.constants.{leaf}=1 in the pipeline,"
                f" or --constant {leaf}=1 with ftrv evaluate."
            )
        raise Mistake(message, leaf.span)

    def count(self, loops: Sequence[Loop]) -> int:
        """Return the number of rounds of nested loops."""
        return math.prod(len(self._domain(loop)) for loop in loops)

    def rounds(self, loops: Sequence[Loop]) -> Iterator[Variables]:
        """Return the variables in each round of nested loops, the last loop running fastest."""
        rounds: list[Variables] = [{}]
        for loop in loops:
            domain, name = self._domain(loop), loop.variable.text
            rounds = [{**outer, name: _entry(leaf, outer)} for outer in rounds for leaf in domain]
        return iter(rounds)

    def check(self, node: Node, variables: Variables) -> None:
        """Refuse unknown names, also in parts that a weight of 0 will drop."""
        if isinstance(node, tree.Aggregate):
            for entry in node.flat:
                self.check_variables(entry.loops)
                inner: Variables = {}
                for loop in entry.loops:
                    inner = {**inner, loop.variable.text: _entry(self._domain(loop)[0], inner)}
                self.check(entry.term, inner)
                self._check_lists(entry, inner)
        elif isinstance(node, Leaf):
            self.number(node, variables)
        else:
            parts = node.children
            if isinstance(node, tree.Call) and node.names_vertex:
                self.vertex(parts[0], variables)
                parts = parts[1:]
            for part in parts:
                self.check(part, variables)

    def _check_lists(self, entry: tree.Terms, first: Variables) -> None:
        """Check the later entries of literal lists, as vertices or numbers, by how the term uses them."""
        lists = [loop for loop in entry.loops if not isinstance(loop.domain, Name)]
        calls = [part for part in entry.term.walk() if isinstance(part, tree.Call) and part.names_vertex]
        as_vertex = Counter(call.arguments[0] for call in calls)
        uses = Counter(part for part in entry.term.walk() if isinstance(part, Name))
        for loop in lists:
            for leaf in self._domain(loop):
                variables = {loop.variable.text: _entry(leaf, first)}
                if as_vertex[loop.variable]:
                    self.vertex(loop.variable, variables)
                if uses[loop.variable] > as_vertex[loop.variable]:
                    self.number(replace(loop.variable, span=leaf.span), variables)

    def check_variables(self, loops: Sequence[Loop]) -> None:
        """Refuse a generator's variable whose name is taken."""
        taken = {*self.constants, *self._groups}
        for loop in loops:
            if loop.variable.text in taken:
                raise Mistake(
                    f"The name {loop.variable} is taken by a constant, a group or an outer generator."
                    " Choose another.",
                    loop.variable.span,
                )
            taken.add(loop.variable.text)

    def _domain(self, loop: Loop) -> Sequence[Leaf]:
        domain = loop.domain
        if not isinstance(domain, Name):
            return domain
        if domain.text not in self._groups:
            close = nearest(domain.text, self._groups)
            remedy = f"Did you mean {close}?" if close else f"Use {some_of(self._groups)}, or a list."
            raise Mistake(
                f"There is no group {domain}. {remedy} Groups are defined in objective.groups.", domain.span
            )
        if domain.text not in self._members:
            found = (self._member(member, domain) for member in self._groups[domain.text])
            self._members[domain.text] = [Quoted(vertex) for vertex in dict.fromkeys(found)]
        return self._members[domain.text]

    def _member(self, name: str, group: Name) -> str:
        if (vertex := self._find(name)) is None:
            raise Mistake(
                f"objective.groups.{group} lists {Quoted(name)}, but the map has no such vertex."
                f" {self._suggest_vertex(name)}",
                group.span,
            )
        return vertex

    def _find(self, name: str) -> str | None:
        """Return the vertex of that name, however its accents are encoded."""
        spellings = (name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD")))
        return next((spelling for spelling in spellings if spelling in self.index), None)

    def _suggest_vertex(self, name: str) -> str:
        if (close := nearest(name, self.index)) is not None:
            return f"Did you mean {Quoted(close)}?"
        return f"Its vertices are named {some_of(str(Quoted(vertex)) for vertex in self.index)}."


def _entry(node: Node, variables: Variables) -> Leaf:
    """Return the leaf itself, or the entry at which it stands if it is a variable."""
    assert isinstance(node, Leaf)
    return variables.get(node.text, node) if isinstance(node, Name) else node
