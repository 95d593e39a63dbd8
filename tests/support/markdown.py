"""Markdown as a reader sees it, by a parser that is not ours."""

from xml.etree import ElementTree

from markdown_it import MarkdownIt


def rendered(markdown):
    return ElementTree.fromstring(f"<body>{MarkdownIt().enable('table').render(markdown)}</body>")


def table_rows(markdown):
    """The lines of all tables, each by its table's headings."""
    found = []
    for table in rendered(markdown).iter("table"):
        header, *rows = (["".join(cell.itertext()) for cell in row] for row in table.iter("tr"))
        found += [dict(zip(header, row, strict=True)) for row in rows]
    return found
