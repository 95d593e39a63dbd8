"""Our kernels give first derivatives only. These guards turn a request for more into a clear error."""

from typing import Any, NoReturn, cast

import torch

from ftrv_pipeline.base.errors import InputError


def refuse_derivative(ctx: object = None, *slopes: object) -> NoReturn:
    """Raise the error for a derivative that the kernels cannot give."""
    raise InputError(
        "A StrategyModule has first derivatives only, by backward() or torch.autograd.grad. It has no Hessian"
        " and no forward mode, and torch.func cannot transform it. For those, take finite differences of the"
        " gradient, or solve the chain of module.transitions() in plain torch."
    )


def not_differentiable(gradient: torch.Tensor, *inputs: torch.Tensor) -> torch.Tensor:
    """Return a gradient that raises an error if it is differentiated in the `inputs`. Torch would give 0."""
    if not torch.is_grad_enabled():
        return gradient
    return cast(torch.Tensor, _Guard.apply(gradient, *inputs))  # type: ignore[no-untyped-call]


class _Guard(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, gradient: torch.Tensor, *inputs: torch.Tensor) -> torch.Tensor:
        return gradient.clone()

    backward = staticmethod(refuse_derivative)
