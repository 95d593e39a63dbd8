"""The hooks by which MkDocs builds the manual from the files as they lie in the repository."""

import re
from pathlib import Path

from mkdocs.structure.files import File, Files

PROJECT = Path(__file__).parents[1]
PATTERNS = ("*.md", "docs/*.md", "docs/images/*", "examples/*.*")


def on_files(files, config):
    """Give the site the layout of the repository, so that each link works in both."""
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    ours = (path.relative_to(PROJECT).as_posix() for pattern in PATTERNS for path in PROJECT.glob(pattern))
    return Files([*of_theme, *(File(path, str(PROJECT), config.site_dir, False) for path in ours)])


def on_page_markdown(markdown, page, **_):
    """Append to the Python reference the docstring of each name in its table."""
    if page.file.src_uri != "docs/reference.md":
        return markdown
    for topic, names in re.findall(r"^\| (.*) \| (`.*) \|$", markdown, re.MULTILINE):
        markdown += f"\n## {topic}\n"
        markdown += "".join(f"\n::: ftrv_pipeline.{name}\n" for name in re.findall(r"`(\w+)`", names))
    return markdown
