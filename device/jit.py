"""One way to compile the hot loops."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

from device.jit_cache import improve

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile with numba, cached where a folder is writable.

    The cache misses edits to other files, so a compiled function calls only those of its own module.
    """
    try:
        dispatcher = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, njit(**_OPTIONS)(function))
    with contextlib.suppress(AttributeError):  # These are numba's private parts, and may move.
        improve(dispatcher._cache)
    return cast(Function, dispatcher)
