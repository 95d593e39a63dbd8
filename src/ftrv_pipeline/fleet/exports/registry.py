"""The table of export formats. A new format is one module with an `Exporter`, and one entry here."""

from collections.abc import Sequence
from pathlib import Path

from ftrv_pipeline.base.errors import InputError
from ftrv_pipeline.fleet.exports.exporter import Export, Exporter, Option, site_losses
from ftrv_pipeline.fleet.exports.nav2 import NAV2
from ftrv_pipeline.fleet.exports.open_rmf import OPEN_RMF
from ftrv_pipeline.fleet.exports.prism import prism_model
from ftrv_pipeline.fleet.exports.routes import ROUTES
from ftrv_pipeline.fleet.exports.vda5050 import VDA5050
from ftrv_pipeline.strategies.strategy import Strategy


def _prism(
    strategy: Strategy, path: Path, *, target: Sequence[str] | None = None, faulty: Sequence[int] = ()
) -> Export:
    properties = path.with_suffix(".props")
    if properties == path:
        raise InputError(f"{path} is where the properties go. Name the model, such as model.prism.")
    exported = prism_model(strategy, targets=target, faulty=set(faulty))
    return Export(
        {path: exported.model, properties: exported.properties},
        [f"Wrote the model {path} and its properties {properties}.", *site_losses(strategy.graph)],
    )


PRISM = Exporter(
    "prism",
    "a model for PRISM or Storm, with its properties beside it as .props",
    (
        Option(
            "target",
            "only this target and its teams; may be repeated",
            {"action": "append", "metavar": "NAME"},
        ),
        Option(
            "faulty",
            "agents, counted from 0",
            {"type": int, "nargs": "+", "action": "extend", "metavar": "AGENT"},
        ),
    ),
    _prism,
)

EXPORTERS = {exporter.name: exporter for exporter in (NAV2, OPEN_RMF, VDA5050, ROUTES, PRISM)}
