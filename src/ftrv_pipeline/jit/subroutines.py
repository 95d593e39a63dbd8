"""Functions that compiled code calls, optimised once.

Numba optimises a function and makes its machine code, and does both again in each caller, and in each of
theirs. The loss is six calls deep, and that was half of its time to compile. A subroutine is only translated
to LLVM's language, so both are done once, in the `compiled` function at the top.

This uses private parts of Numba, hence the narrow pin.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.targetconfig import ConfigStack
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., object])

FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}
"""Sums may be reordered and fused, but infinities and NaNs keep their meaning."""


def subroutine(function: Function) -> Function:
    """Let compiled code call the function, with all its arguments by position. To Python it is unchanged."""

    @cache
    def translated(counted: bool, *arguments: types.Type) -> Any:
        """It counts references if its caller does."""
        flags, target = compiler.Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.fastmath, flags.error_model = counted, FastMathOptions(FAST_MATH), "numpy"
        library = _Translation(target.codegen(), function.__qualname__)
        return compiler.compile_extra(
            target.typing_context, target, function, arguments, None, flags, {}, library
        )

    def typer(*arguments: types.Type) -> Any:
        # Without `unliteral`, each constant argument would get a version of its own.
        return translated(ConfigStack().top().nrt, *map(types.unliteral, arguments)).signature

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code = translated(context.enable_nrt, *signature.args)
        context.add_linking_libs([code.library])
        return context.call_internal(builder, code.fndesc, signature, values)

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)
    lower_builtin(function, types.VarArg(types.Any))(emit)
    return function


class _Translation(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only there to be linked into its callers."""

    def _optimize_functions(self, _: object) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
