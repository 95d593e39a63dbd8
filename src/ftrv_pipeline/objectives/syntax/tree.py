"""Defines the nodes of a formula's syntax tree.

A node checks itself when it is made, and `str` gives text that parses back to it.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from ftrv_pipeline.objectives.syntax.mistakes import Mistake, Span, nearest

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
NAME = r"[^\W\d]\w*"

ATOMS = ("ET", "VT", "MISS")
PARAMETERS = {
    "ET": ("vertex", "faulty agents"),
    "VT": ("vertex", "faulty agents"),
    "MISS": ("vertex", "faulty agents", "deadline"),
    "w": ("vertex",),
    "interval": ("vertex",),
    "sqrt": ("value",),
    "log": ("value",),
    "exp": ("value",),
}
AGGREGATES = ("max", "avg")
KEYWORDS = ("for", "in")
BUILT_IN = frozenset({*PARAMETERS, *AGGREGATES, *KEYWORDS, "tick", "kappa", "alpha", "targets", "vertices"})
BUILT_IN -= {"interval"}
"""A user's constant, group or variable cannot take these names. `interval` and `sum` stay free."""

SUM, PRODUCT, SIGN, POWER, PRIMARY = range(5)
"""How tightly each kind of node binds."""

_INSTEAD = {
    "mean": "Write avg(...).",
    "abs": "Write sqrt(x**2).",
    "pow": "Write x**y.",
    "ln": "Write log(x).",
    "sd": "Write sqrt(VT(v,f)).",
    "min": "Objectives are built from max(...) and avg(...), and are always minimised.",
}


@dataclass(frozen=True)
class Node:
    """A part of a formula. Where it stood in the text has no bearing on equality."""

    span: Span = field(default_factory=Span, kw_only=True, compare=False, repr=False)

    @property
    def precedence(self) -> int:
        """How tightly the node binds when it is printed."""
        return PRIMARY

    @property
    def children(self) -> tuple["Node", ...]:
        """The direct parts, from left to right."""
        return ()

    def walk(self) -> Iterator["Node"]:
        """Yield this node and all below it."""
        yield self
        for child in self.children:
            yield from child.walk()

    def bracketed(self, below: int) -> str:
        """Return the text, in brackets if the node binds less tightly than `below`."""
        return f"({self})" if self.precedence < below else str(self)


@dataclass(frozen=True)
class Number(Node):
    """A number as it was spelt, since `03` may also name a vertex."""

    text: str

    def __post_init__(self) -> None:
        if not (re.fullmatch(NUMBER, self.text) and math.isfinite(float(self.text))):
            raise Mistake("This is no finite number. Give one below 1e308.", self.span)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Quoted(Node):
    """The name of a vertex, in quotes."""

    text: str

    def __str__(self) -> str:
        return "'" + self.text.replace("\\", "\\\\").replace("'", "\\'") + "'"


@dataclass(frozen=True)
class Name(Node):
    """A constant, a group, a generator's variable, or a vertex without its quotes."""

    text: str

    def __post_init__(self) -> None:
        if not re.fullmatch(NAME, self.text) or self.text in KEYWORDS:
            raise Mistake(f"A name or value is missing before {self.text!r}. Add it.", self.span)

    def __str__(self) -> str:
        return self.text


Leaf = Number | Quoted | Name


@dataclass(frozen=True)
class Negation(Node):
    """Minus the operand."""

    operand: Node
    precedence: ClassVar[int] = SIGN

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.operand,)

    def __str__(self) -> str:
        return f"-{self.operand.bracketed(SIGN)}"


@dataclass(frozen=True)
class Power(Node):
    """`base ** exponent`."""

    base: Node
    exponent: Node
    precedence: ClassVar[int] = POWER

    @property
    def children(self) -> tuple[Node, ...]:
        return self.base, self.exponent

    def __str__(self) -> str:
        return f"{self.base.bracketed(PRIMARY)}**{self.exponent.bracketed(SIGN)}"


@dataclass(frozen=True)
class Series(Node):
    """Operands joined from left to right, either by `+` and `-` or by `*` and `/`."""

    first: Node
    rest: tuple[tuple[str, Node], ...]

    def __post_init__(self) -> None:
        symbols = {symbol for symbol, _ in self.rest}
        if not symbols or not (symbols <= {"+", "-"} or symbols <= {"*", "/"}):
            raise Mistake("Join two or more operands, either by + and - or by * and /.", self.span)

    @property
    def precedence(self) -> int:
        return SUM if self.rest[0][0] in "+-" else PRODUCT

    @property
    def children(self) -> tuple[Node, ...]:
        return self.first, *(operand for _, operand in self.rest)

    @property
    def links(self) -> tuple[tuple[str, Node], ...]:
        """Every operand with its symbol, which is `+` or `*` for the first."""
        return ("+" if self.precedence == SUM else "*", self.first), *self.rest

    def __str__(self) -> str:
        below = self.precedence + 1
        return self.first.bracketed(below) + "".join(f" {s} {x.bracketed(below)}" for s, x in self.rest)


@dataclass(frozen=True)
class Call(Node):
    """An atom, a weight or a function."""

    function: str
    arguments: tuple[Node, ...]

    def __post_init__(self) -> None:
        require_function(self.function, self.span)
        wanted = PARAMETERS[self.function]
        if len(self.arguments) != len(wanted):
            raise Mistake(
                f"{self.function} takes {len(wanted)} argument{'s' * (len(wanted) > 1)},"
                f" not {len(self.arguments)}. Write {self.function}({', '.join(wanted)}).",
                self.span,
            )
        if self.names_vertex and not isinstance(self.arguments[0], Leaf):
            raise Mistake(
                "This is not a vertex. Give a name in quotes, or the variable of a generator.",
                self.arguments[0].span,
            )

    @property
    def names_vertex(self) -> bool:
        """Whether the first argument is a vertex."""
        return PARAMETERS[self.function][0] == "vertex"

    @property
    def children(self) -> tuple[Node, ...]:
        return self.arguments

    def __str__(self) -> str:
        return f"{self.function}({','.join(map(str, self.arguments))})"


@dataclass(frozen=True)
class Loop(Node):
    """`for variable in domain`, over a named set of vertices or a literal list."""

    variable: Name
    domain: Name | tuple[Leaf, ...]

    def __post_init__(self) -> None:
        if self.variable.text in BUILT_IN:
            raise Mistake(
                f"{self.variable} is a built-in name. Choose another, such as v.", self.variable.span
            )
        if self.domain == ():
            raise Mistake("The list is empty. Give at least one entry.", self.span)

    def __str__(self) -> str:
        domain = self.domain if isinstance(self.domain, Name) else f"[{', '.join(map(str, self.domain))}]"
        return f"for {self.variable} in {domain}"


@dataclass(frozen=True)
class Terms(Node):
    """One entry of a `max`, an `avg` or a `sum`: a term, once for every round of its loops."""

    term: Node
    loops: tuple[Loop, ...] = ()

    @property
    def children(self) -> tuple[Node, ...]:
        return self.term, *self.loops

    def __str__(self) -> str:
        return " ".join(map(str, self.children))


@dataclass(frozen=True)
class Aggregate(Node):
    """`max(...)` or `avg(...)`."""

    operator: Literal["max", "avg"]
    entries: tuple[Terms, ...]

    def __post_init__(self) -> None:
        if not self.entries:
            raise Mistake(
                f"{self.operator}() has no term. Write {self.operator}(ET(v,0) for v in targets), say.",
                self.span,
            )
        for entry in self.entries:
            if not self._absorbs(entry.term) and (inner := first_aggregate(entry.term)):
                raise Mistake(
                    f"{inner.operator}(...) cannot be part of a term. Add it as a summand of its own,"
                    " or chain the generators: for u in ... for v in ...",
                    inner.span,
                )

    def _absorbs(self, term: Node) -> bool:
        """Return whether `term` is an inner aggregate that means the same as its terms listed here."""
        alike = isinstance(term, Aggregate) and term.operator == self.operator
        return alike and (self.operator == "max" or len(self.entries) == 1)

    @property
    def flat(self) -> tuple[Terms, ...]:
        """The entries, with those of inner aggregates in their place."""
        found: list[Terms] = []
        for entry in self.entries:
            if isinstance(entry.term, Aggregate):
                found += [Terms(x.term, entry.loops + x.loops, span=entry.span) for x in entry.term.flat]
            else:
                found.append(entry)
        return tuple(found)

    @property
    def children(self) -> tuple[Node, ...]:
        return self.entries

    def __str__(self) -> str:
        return f"{self.operator}({', '.join(map(str, self.entries))})"


@dataclass(frozen=True)
class Total(Node):
    """`sum(...)`, which adds its entries, each once for every round of its loops."""

    entries: tuple[Terms, ...]

    def __post_init__(self) -> None:
        if not self.entries:
            raise Mistake("sum() has no part. Write sum(max(ET(v,0)) for v in targets), say.", self.span)

    @property
    def children(self) -> tuple[Node, ...]:
        return self.entries

    def __str__(self) -> str:
        return f"sum({', '.join(map(str, self.entries))})"


def first_aggregate(node: Node) -> Aggregate | None:
    """Return the leftmost `max` or `avg` in `node`."""
    return next((part for part in node.walk() if isinstance(part, Aggregate)), None)


def require_function(name: str, span: Span) -> None:
    """Refuse a call of anything but the language's own functions."""
    if name not in PARAMETERS:
        known = (*AGGREGATES, "sum", *PARAMETERS)
        close = nearest(name, known)
        remedy = _INSTEAD.get(name) or (f"Did you mean {close}?" if close else f"Use {', '.join(known)}.")
        raise Mistake(f"There is no function {name}. {remedy}", span)
