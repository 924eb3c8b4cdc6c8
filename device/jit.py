"""One way to compile the hot loops."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; infinities keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
_DIGEST_BYTES = 32


def compiled(function: Function) -> Function:
    """Compile with numba, cached where a folder is writable.

    The cache misses edits to other files, so a compiled function calls only those of its own module.
    """
    try:
        dispatcher = njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, njit(**_OPTIONS)(function))
    with contextlib.suppress(AttributeError):  # These are numba's private parts, and may move.
        _harden(dispatcher._cache)
    return cast(Function, dispatcher)


def _harden(cache: Any) -> None:
    """Make a damaged or full cache cost a compilation and no more. numba itself raises, or runs the damaged code."""
    files, load, save = cache._cache_file, cache.load_overload, cache.save_overload
    dump, path_of, writing = files._dump, files._data_path, files._open_for_write

    def save_data(name: str, data: Any) -> None:
        content = dump(data)
        with writing(path_of(name)) as file:
            file.write(content + hashlib.sha256(content).digest())

    def load_data(name: str) -> Any:
        content = Path(path_of(name)).read_bytes()
        if hashlib.sha256(content[:-_DIGEST_BYTES]).digest() != content[-_DIGEST_BYTES:]:
            raise EOFError(f"{name} is damaged")
        return pickle.loads(content)

    def load_overload(*arguments: Any) -> Any:
        try:
            return load(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                cache.flush()
            return None

    def save_overload(*arguments: Any) -> None:
        with contextlib.suppress(Exception):
            save(*arguments)

    files._save_data, files._load_data = save_data, load_data
    cache.load_overload, cache.save_overload = load_overload, save_overload
