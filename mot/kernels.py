"""The decorator for every numba kernel: cached on disk, and run without the GIL."""

import gc
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets loops vectorise, but keeps infinities and NaN meaningful: scores use -inf for "forbidden".
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_TELLING_INTERVAL = 10.0  # Seconds.
_USUAL_COUNT = 200


class _Kernel(CPUDispatcher):
    """Other kernels call a twin that has no entry for Python, which is most of a small kernel's time to compile."""

    @cached_property
    def _callee(self) -> Any:
        options: dict[str, Any] = {"no_cpython_wrapper": True, **_OPTIONS}
        return numba.njit(**options)(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Where no cache folder is writable, compile it in every process."""
    if getattr(numba.config, "DISABLE_JIT", False):
        return function
    compiled = _Kernel(py_func=function, locals={}, targetoptions={"nopython": True, **_OPTIONS})
    with suppress(RuntimeError):
        compiled.enable_caching()
    return cast(Function, compiled)


@kernel
def copy_into(to: Any, values: Any) -> None:
    """For kernels. `to[:] = values` takes seconds to compile, for the message that it gives if the shapes differ."""
    for index in range(len(to)):
        to[index] = values[index]


class _CompilationListener(event.Listener):
    """Tells the user how far it is, and pauses the garbage collector, which would take a tenth of the time.

    numba compiles under one lock, and a kernel's callees within its own turn.
    """

    def __init__(self) -> None:
        self._depth = self._compiled = 0
        self._told_at: float | None = None
        self._was_collecting = False

    def on_start(self, event: Any) -> None:
        if not _is_ours(event):
            return
        if self._depth == 0:
            self._was_collecting = gc.isenabled()
            gc.disable()
        self._depth += 1
        if self._told_at is None:
            self._tell("Compiling kernels. This happens on the first run only and can take a minute.")
        elif time.monotonic() - self._told_at >= _TELLING_INTERVAL:
            self._tell(f"Compiling kernels: {self._compiled} are done. A run with frames needs about {_USUAL_COUNT}.")

    def on_end(self, event: Any) -> None:
        if _is_ours(event):
            self._depth, self._compiled = self._depth - 1, self._compiled + 1
            if self._depth == 0 and self._was_collecting:
                gc.enable()

    def _tell(self, message: str) -> None:
        self._told_at = time.monotonic()
        logging.getLogger(__name__).info(message)


def _is_ours(event: Any) -> bool:
    return (event.data["dispatcher"].py_func.__module__ or "").startswith("mot.")


event.register("numba:compile", _CompilationListener())
