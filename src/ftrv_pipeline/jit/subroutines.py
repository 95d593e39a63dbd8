"""The decorator for functions that kernels call. It halves the time that compiling takes.

Numba normally optimises a function and generates its machine code, and then does both again inside each
caller, and inside each of their callers. The loss of the gradient descent is six calls deep, so most of that
work was repeated. A subroutine is only translated to LLVM's intermediate language. It is optimised once, as a
part of the `compiled` function that calls it.

This module uses private parts of numba, which is why numba's version is pinned.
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
"""These flags let LLVM reorder and fuse sums, while infinities and NaNs keep their meaning."""


def subroutine(function: Function) -> Function:
    """Let kernels call a function, with all its arguments by position. Python can still call it too."""

    @cache
    def translated(counts_references: bool, *arguments: types.Type) -> Any:
        """Translate the function for some argument types. It counts references if its caller does."""
        flags, target = compiler.Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.nrt, flags.fastmath, flags.error_model = counts_references, FastMathOptions(FAST_MATH), "numpy"
        library = _Translation(target.codegen(), function.__qualname__)
        return compiler.compile_extra(
            target.typing_context, target, function, arguments, None, flags, {}, library
        )

    def typer(*arguments: types.Type) -> Any:
        """Tell numba the signature of a call."""
        # Without `unliteral`, each constant argument would get a version of its own.
        return translated(ConfigStack().top().nrt, *map(types.unliteral, arguments)).signature

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit a call, and link the translation into the caller."""
        code = translated(context.enable_nrt, *signature.args)
        context.add_linking_libs([code.library])
        return context.call_internal(builder, code.fndesc, signature, values)

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)
    lower_builtin(function, types.VarArg(types.Any))(emit)
    return function


class _Translation(JITCodeLibrary):  # type: ignore[misc]
    """A library of LLVM code that skips numba's optimisation, since it is only linked into its callers."""

    def _optimize_functions(self, _: object) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
