"""This module makes one HTML file of a template, its styles, its scripts and their data.

The file loads nothing else, so it works offline and inside MLflow. The pages of a plan and of a shift both
extend `page_parts/base.html`. Every template, style and script is named by its path under `reports/`.
"""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2

from ftrv_pipeline.base.atomic import write_atomically
from ftrv_pipeline.graphs.graph import Graph
from ftrv_pipeline.reports import wording

COMMON_STYLES = ("page/page_parts/page.css", "page/page_parts/player.css")
COMMON_SCRIPTS = ("page/page_parts/map.js", "page/page_parts/player.js")


def write_page(
    path: Path,
    graph: Graph,
    template: str,
    data: Mapping[str, object],
    *,
    scripts: Sequence[str] = (),
    styles: Sequence[str] = (),
    **values: object,
) -> None:
    """Write a page that plays `data`, which `animation.player_data` makes.

    The template is given `graph`, `data` and the `values`. The further `scripts` share one module with the
    player, and run before it starts.
    """
    script = "\n".join([*map(_part, [*COMMON_SCRIPTS, *scripts]), "startPlayer();"])
    page = (
        _templates()
        .get_template(template)
        .render(
            graph=graph,
            data=data,
            style="\n".join(map(_part, [*COMMON_STYLES, *styles])),
            script=script,
            # The page's security policy lets only the script with this hash run.
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            **values,
        )
    )
    write_atomically(path, page)


@cache
def _templates() -> jinja2.Environment:
    """Return the templates, which are compiled once for all the pages of a sweep."""
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_part),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters.update(
        number=wording.number,
        printable=wording.printable,
        counted=wording.counted,
        agents=wording.agents,
        span=jinja2.pass_context(lambda page, *time: wording.time_span(page["graph"], *time)),
        at_most=jinja2.pass_context(lambda page, time: wording.at_most(page["graph"], time)),
    )
    return templates


def _part(name: str) -> str:
    return (files("ftrv_pipeline.reports") / name).read_text(encoding="utf-8")
