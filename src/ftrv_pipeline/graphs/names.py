"""Finds the vertex that a user means by a name, and lists names in messages."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable
from functools import cached_property
from itertools import islice

from ftrv_pipeline.base.errors import InputError

_MOST_COMPARED = 5000
"""A misspelt name is compared with at most so many names, so that the error comes at once."""


def listing(names: Collection[object], most: int = 8) -> str:
    """List the first few names in quotes, and say how many more there are."""
    shown = ", ".join(repr(str(name)[:60]) for name in islice(names, most))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def folded(name: str) -> str:
    """Return the name without differences of letter case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Names:
    """This index finds a vertex by name. Another letter case or spacing will do, if it fits one vertex only.

    `labels` are pairs of a vertex and another name for it, which serves where no vertex has that name.
    """

    def __init__(self, vertices: Iterable[str], labels: Iterable[tuple[str, str]] = ()) -> None:
        self._vertices = dict.fromkeys(vertices)
        self._labelled: dict[str, dict[str, str]] = {}
        """For each folded label, this maps the vertices that have it to the label as it was written."""
        for vertex, label in labels:
            self._labelled.setdefault(folded(label), {})[vertex] = label

    @cached_property
    def _alike(self) -> dict[str, list[str]]:
        """Group the vertices by their folded names."""
        groups: dict[str, list[str]] = {}
        for vertex in self._vertices:
            groups.setdefault(folded(vertex), []).append(vertex)
        return groups

    def find(self, name: str) -> str | None:
        """Return the vertex of that name, or None if no vertex or several fit it."""
        if name in self._vertices:
            return name
        labelled = self._labelled.get(folded(name), {})
        exact = [vertex for vertex, label in labelled.items() if label == name]
        alike = exact or self._alike.get(folded(name)) or list(labelled)
        return alike[0] if len(alike) == 1 else None

    def require(self, name: str, where: str) -> str:
        """Return the vertex of that name, or raise an error that starts with `where` and suggests names."""
        vertex = self.find(name)
        if vertex is not None:
            return vertex
        if several := self._labelled.get(folded(name)):
            raise InputError(f"{where}: {name[:60]!r} stands for the vertices {listing(several)}. Name one.")
        labels = (label for group in self._labelled.values() for label in group.values())
        known = list(islice(dict.fromkeys([*self._vertices, *labels]), _MOST_COMPARED))
        close = [other for other in self._vertices if other.lstrip("0") == name.lstrip("0")]
        close = close or difflib.get_close_matches(name[:60], known)
        hint = f"Did you mean {listing(close)}?" if close else f"Use one of {listing(self._vertices)}."
        raise InputError(f"{where}: the map has no vertex {name[:60]!r}. {hint}")
