"""The decorator for every numba kernel: cached on disk, and run without the GIL."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

# Lets loops vectorise, but keeps infinities and NaN meaningful: scores use -inf for "forbidden".
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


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
