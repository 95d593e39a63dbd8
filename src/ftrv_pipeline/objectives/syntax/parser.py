"""Parses a formula into a syntax tree, by recursive descent over this grammar. It is never run as Python.

sum      = product {("+" | "-") product}
product  = signed {("*" | "/") signed}
signed   = ("+" | "-") signed | primary ["**" signed]
primary  = leaf | "(" sum ")" | function "(" sum {"," sum} ")" | reducer "(" terms {"," terms} ")"
reducer  = "max" | "avg" | "sum"
terms    = sum {"for" name "in" (name | "[" leaf {"," leaf} "]")}
leaf     = number | name | quoted name
"""

from collections.abc import Callable
from typing import TypeVar

from ftrv_pipeline.base.errors import InputError, TooLargeError
from ftrv_pipeline.objectives.syntax import tree
from ftrv_pipeline.objectives.syntax.limits import MAX_DEPTH, MAX_LENGTH
from ftrv_pipeline.objectives.syntax.mistakes import Excess, Mistake, Span, pointing_into
from ftrv_pipeline.objectives.syntax.tokens import Token, tokens, unquote
from ftrv_pipeline.objectives.syntax.tree import Node

Entry = TypeVar("Entry")

_EXAMPLE = "max(ET(v,0) for v in targets)"


def parse(text: str) -> Node:
    """Return the tree of a formula: a sum of weighted `max(...)` and `avg(...)`.

    Its names are not looked up.
    """
    if len(text) > MAX_LENGTH:
        raise TooLargeError(
            f"The formula has {len(text):,} characters, and the limit is {MAX_LENGTH:,}."
            " Shorten it with generators and groups."
        )
    if not text.strip():
        raise InputError(f"The formula is empty. Write one such as {_EXAMPLE}.")
    with pointing_into(text):
        formula = _Parser(text).formula()
        _refuse_loose_atoms(formula)
        _require_summands(formula)
    return formula


class _Parser:
    """A parser with one method for each rule of the grammar, which looks one token ahead."""

    def __init__(self, text: str) -> None:
        self._tokens = tokens(text)
        self._next = next(self._tokens)
        self._end = 0
        self._depth = 0

    def formula(self) -> Node:
        if self._next.text in ("minimize", "minimise"):
            raise Mistake("Every formula is minimised. Leave this word out.", self._next.span)
        node = self._sum()
        if self._next.text == ")":
            raise Mistake("This bracket closes nothing. Remove it.", self._next.span)
        if self._next.kind != "end":
            raise self._unexpected("an operator such as + or *")
        return node

    def _take(self) -> Token:
        token, self._end = self._next, self._next.span.end
        self._next = next(self._tokens, token)
        return token

    def _since(self, start: Span) -> Span:
        """Return the span from `start` to the end of the last token taken."""
        return Span(start.start, self._end)

    def _unexpected(self, wanted: str) -> Mistake:
        token = self._next
        if token.kind == "end":
            message = f"The formula ends too early. Add {wanted}."
        elif token.text == "for":
            message = f"A generator stands directly inside max, avg or sum, after its term. Write {_EXAMPLE}."
        elif token.text == "if":
            message = "A generator takes no condition. Range over a list or a named group instead."
        elif token.text == "[":
            message = "A list stands only after 'in'. Leave out the square brackets."
        else:
            message = f"{token.text[:40]} cannot stand here. Put {wanted} before it or in its place."
        return Mistake(message, token.span)

    def _series(self, symbols: tuple[str, str], operand: Callable[[], Node]) -> Node:
        start, first, rest = self._next.span, operand(), []
        while self._next.text in symbols:
            rest.append((self._take().text, operand()))
        return tree.Series(first, tuple(rest), span=self._since(start)) if rest else first

    def _sum(self) -> Node:
        return self._series(("+", "-"), self._product)

    def _product(self) -> Node:
        return self._series(("*", "/"), self._signed)

    def _signed(self) -> Node:
        start = self._next.span
        if self._depth > MAX_DEPTH:
            raise Excess(f"The formula is nested more than {MAX_DEPTH} deep. Flatten it.", start)
        self._depth += 1
        if self._next.text in ("+", "-"):
            sign, node = self._take().text, self._signed()
            if sign == "-":
                node = tree.Negation(node, span=self._since(start))
        else:
            node = self._primary()
            if self._next.text == "**":
                self._take()
                node = tree.Power(node, self._signed(), span=self._since(start))
        self._depth -= 1
        return node

    def _primary(self) -> Node:
        if self._next.text == "(":
            opening, inner = self._take(), self._sum()
            self._close(opening, ")", "an operator or )")
            return inner
        leaf = self._leaf("a number, a name or an atom")
        if not (isinstance(leaf, tree.Name) and self._next.text == "("):
            return leaf
        if leaf.text == "sum":
            return tree.Total(self._listed(self._terms, ")"), span=self._since(leaf.span))
        if leaf.text in tree.AGGREGATES:
            entries = self._listed(self._terms, ")")
            return tree.Aggregate(
                "max" if leaf.text == "max" else "avg", entries, span=self._since(leaf.span)
            )
        tree.require_function(leaf.text, leaf.span)
        return tree.Call(leaf.text, self._listed(self._sum, ")"), span=self._since(leaf.span))

    def _list_entry(self) -> tree.Leaf:
        if self._next.text == "-":
            raise Mistake(
                "An entry of a list has no sign. Put the minus in the term, or list a named constant.",
                self._next.span,
            )
        return self._leaf("a vertex, a number or a constant")

    def _leaf(self, wanted: str) -> tree.Leaf:
        if self._next.kind == "number":
            token = self._take()
            return tree.Number(token.text, span=token.span)
        if self._next.kind == "quoted":
            token = self._take()
            return tree.Quoted(unquote(token.text), span=token.span)
        return self._name(wanted)

    def _name(self, wanted: str) -> tree.Name:
        if self._next.kind != "name":
            raise self._unexpected(wanted)
        token = self._take()
        return tree.Name(token.text, span=token.span)

    def _terms(self) -> tree.Terms:
        start, term, loops = self._next.span, self._sum(), []
        while self._next.text == "for":
            loops.append(self._loop())
        return tree.Terms(term, tuple(loops), span=self._since(start))

    def _loop(self) -> tree.Loop:
        start, variable = self._take().span, self._name("a variable such as v")
        if self._next.text != "in":
            raise self._unexpected("the word 'in'")
        self._take()
        if self._next.text == "[":
            return tree.Loop(variable, self._listed(self._list_entry, "]"), span=self._since(start))
        if self._next.text == "(":
            raise Mistake("A list needs square brackets. Write ['A', 'B'], say.", self._next.span)
        domain = self._name("targets, vertices, a group or a list in square brackets")
        if self._next.text == "(":
            raise Mistake("A generator cannot range over a call. Give a list, as in [0, 1].", domain.span)
        return tree.Loop(variable, domain, span=self._since(start))

    def _listed(self, entry: Callable[[], Entry], closing: str) -> tuple[Entry, ...]:
        """Parse an opening bracket, entries separated by commas, and the closing bracket."""
        opening, entries = self._take(), []
        while self._next.text != closing:
            entries.append(entry())
            if self._next.text != ",":
                break
            self._take()
        self._close(opening, closing, f"{'an operator, ' * (closing == ')')}a comma or {closing}")
        return tuple(entries)

    def _close(self, opening: Token, closing: str, wanted: str) -> None:
        if self._next.kind == "end":
            raise Mistake(f"This bracket is never closed. Add {closing}.", opening.span)
        if self._next.text != closing:
            raise self._unexpected(wanted)
        self._take()


def _refuse_loose_atoms(node: Node) -> None:
    if isinstance(node, tree.Call) and node.function in tree.ATOMS:
        raise Mistake(
            f"{node.function} stands outside max and avg, but its value differs between configurations."
            f" Write max({node}) for the worst one, or avg({node}) for the long-run average.",
            node.span,
        )
    if not isinstance(node, tree.Aggregate):
        for child in node.children:
            _refuse_loose_atoms(child)


def _require_summands(node: Node) -> None:
    """Refuse all but sums and constant multiples of `max` and `avg`."""
    if isinstance(node, tree.Aggregate):
        return
    if isinstance(node, tree.Quoted):
        raise Mistake("This is in quotes, like the name of a vertex. Remove one layer of quotes.", node.span)
    if tree.first_aggregate(node) is None:
        raise Mistake(
            f"Each summand needs a max(...) or an avg(...), as in {_EXAMPLE}. Move a constant into the term.",
            node.span,
        )
    parts = tuple(entry.term for entry in node.entries) if isinstance(node, tree.Total) else node.children
    if isinstance(node, tree.Series) and node.precedence == tree.PRODUCT:
        (symbol, factor), *others = [link for link in node.links if tree.first_aggregate(link[1])]
        if others or symbol == "/":
            raise Mistake(
                "Only constants may multiply or divide a max or an avg. Add the two, or write one term.",
                (others[0][1] if others else factor).span,
            )
        parts = (factor,)
    elif isinstance(node, tree.Call | tree.Power):
        raise Mistake(
            "A max or an avg can only be weighted and added. Apply the function to the term inside it.",
            node.span,
        )
    for part in parts:
        _require_summands(part)
