"""The one way that kernels are compiled."""

from collections.abc import Callable
from functools import cache
from hashlib import sha256
from inspect import getmembers, isfunction
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable

import heatshift

Function = TypeVar("Function", bound=Callable[..., Any])

# No fast-math: kernels must round exactly as the core does.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
_SHARED = ("baseline", "comfort", "cost_terms", "model", "paper_step", "prices")

unsigned = cast(Callable[[Any], int], np.uint64)
"""Marks an index as never negative. Numba's check for those stops loops from vectorising."""


@cache
def _sources_digest() -> str:
    core = Path(heatshift.__file__).parent
    sources = [*Path(__file__).parent.glob("*.py"), *core.glob("optimal/*.py")]
    sources += [core / f"{name}.py" for name in _SHARED]
    return sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk, where there is somewhere to keep it."""
    # Numba checks only a kernel's own file, so it would keep stale code from the others.
    function.__qualname__ += f"_{_sources_digest()}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def part(function: Function) -> Function:
    """Let kernels call a function. From Python it stays as it is, which saves compiling time."""
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """Make a small part that makes and returns no array, and so need not count references."""
    return cast(Function, register_jitable(**_INLINED)(function))


def stand_in(function: Function, twin: Function) -> None:
    """Compile `twin` wherever a kernel calls `function`."""
    overload(function, strict=False, jit_options=_INLINED)(lambda *_: twin)


def share(module: ModuleType, how: Callable[[Any], object] = part, but: object = None) -> None:
    """Let kernels call every function of one of the core's modules."""
    for _, function in getmembers(module, isfunction):
        if function.__module__ == module.__name__ and function is not but:
            how(function)


def thread_count() -> int:
    """All the cores that this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)
