"""The decorator for every numba kernel: cached on disk, and run without the GIL."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets loops vectorise, but keeps infinities and NaN meaningful: scores use -inf for "forbidden".
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Where no cache folder is writable, compile it in every process."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


@cache
def _announce_compilation() -> None:
    logging.getLogger(__name__).info("Compiling kernels. This happens on the first run only and can take a minute.")


class _CompilationListener(event.Listener):
    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("mot."):
            _announce_compilation()

    def on_end(self, event: Any) -> None:
        """Only the start is news."""


event.register("numba:compile", _CompilationListener())
