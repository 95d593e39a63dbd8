"""An objective as the user states it: a formula, and the values of its names."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

RESILIENT = (
    "max(w(v) * (ET(v,0) + kappa*sqrt(VT(v,0))) for v in targets)"
    " + alpha * max(w(v) * (ET(v,1) + kappa*sqrt(VT(v,1))) for v in targets)"
)


@dataclass(frozen=True)
class Objective:
    """A formula to minimise. `failure_odds` has one number per agent; None means that all are alike."""

    formula: str = RESILIENT
    _: KW_ONLY
    kappa: float = 0.0
    alpha: float = 0.0
    constants: Mapping[str, float] = field(default_factory=dict)
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    failure_odds: Sequence[float] | None = None
