"""The decorator that compiles a kernel and caches its machine code."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile `function` with numba on first use.

    Kernels are serial, so that results never depend on a thread count.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
