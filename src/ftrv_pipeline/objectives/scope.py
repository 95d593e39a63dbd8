"""What the names in a formula stand for, on one map."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ftrv_pipeline.objectives import tree
from ftrv_pipeline.objectives.mistakes import Mistake, nearest, some_of
from ftrv_pipeline.objectives.objective import Objective
from ftrv_pipeline.objectives.tree import Leaf, Loop, Name, Node, Number, Quoted

Variables = Mapping[str, Leaf]
"""The entry at which each generator stands. Where it is used decides if it is a vertex or a number."""


class Scope:
    """The constants, groups and vertices that a formula may name."""

    def __init__(
        self, objective: Objective, vertices: Sequence[str], weights: Mapping[str, float], tick: float
    ) -> None:
        self.tick = tick
        self.weights = weights
        self.index = {vertex: number for number, vertex in enumerate(vertices)}
        self.constants = {"kappa": objective.kappa, "alpha": objective.alpha, "tick": tick}
        self.constants.update(objective.constants)
        self._groups = {"targets": list(weights), "vertices": list(vertices)}
        for name, members in objective.groups.items():
            self._groups[name] = list(dict.fromkeys(map(str, members)))

    def vertex(self, node: Node, variables: Variables) -> str:
        """The vertex that a leaf names. The quotes may be missing, since shells tend to remove them."""
        leaf = _entry(node, variables)
        if leaf.text in self.index:
            return leaf.text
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
        """The number that a leaf stands for."""
        leaf = _entry(node, variables)
        if isinstance(leaf, Number):
            return float(leaf.text)
        if isinstance(leaf, Name) and leaf.text in self.constants:
            return float(self.constants[leaf.text])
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
                f" a value among the objective's constants: +objective.constants.{leaf}=1 in the pipeline."
            )
        raise Mistake(message, leaf.span)

    def count(self, loops: Sequence[Loop]) -> int:
        """The number of rounds of nested loops."""
        return math.prod(len(self._domain(loop)) for loop in loops)

    def rounds(self, loops: Sequence[Loop]) -> Iterator[Variables]:
        """The variables in each round of nested loops, the last loop running fastest."""
        rounds: list[Variables] = [{}]
        for loop in loops:
            domain, name = self._domain(loop), loop.variable.text
            rounds = [{**outer, name: _entry(leaf, outer)} for outer in rounds for leaf in domain]
        return iter(rounds)

    def check(self, node: Node, variables: Variables) -> None:
        """Refuse unknown names, also in parts that a weight of 0 will drop."""
        if isinstance(node, tree.Aggregate):
            for entry in node.flat:
                self._check_variables(entry.loops)
                inner: Variables = {}
                for loop in entry.loops:
                    inner = {**inner, loop.variable.text: _entry(self._domain(loop)[0], inner)}
                self.check(entry.term, inner)
        elif isinstance(node, Leaf):
            self.number(node, variables)
        else:
            parts = node.children
            if isinstance(node, tree.Call) and node.names_vertex:
                self.vertex(parts[0], variables)
                parts = parts[1:]
            for part in parts:
                self.check(part, variables)

    def _check_variables(self, loops: Sequence[Loop]) -> None:
        taken = {*self.constants, *self._groups}
        for loop in loops:
            if loop.variable.text in taken:
                raise Mistake(f"The name {loop.variable} is taken. Choose another.", loop.variable.span)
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
        members = self._groups[domain.text]
        for member in members:
            if member not in self.index:
                raise Mistake(
                    f"objective.groups.{domain} lists {Quoted(member)}, but the map has no such vertex."
                    f" {self._suggest_vertex(member)}",
                    domain.span,
                )
        return [Quoted(member, span=domain.span) for member in members]

    def _suggest_vertex(self, name: str) -> str:
        if (close := nearest(name, self.index)) is not None:
            return f"Did you mean {Quoted(close)}?"
        return f"Its vertices are named {some_of(str(Quoted(vertex)) for vertex in self.index)}."


def _entry(node: Node, variables: Variables) -> Leaf:
    """The leaf itself, or the entry at which it stands if it is a variable."""
    assert isinstance(node, Leaf)
    return variables.get(node.text, node) if isinstance(node, Name) else node
