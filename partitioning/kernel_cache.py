"""Machine code kept on disk. Whatever goes wrong with it costs a recompile, and nothing else."""

from typing import Any

unsaved: list[str] = []  # why some kernels of this process could not be kept


def attach(dispatcher: Any) -> None:
    """Give a numba function its cache. That builds on numba's private classes, which any release may rename."""
    try:
        from partitioning.numba_cache import Cache

        dispatcher._cache = Cache(dispatcher.py_func, unsaved.append)
    except OSError:
        unsaved.append("their source files can't be read")
    except Exception as error:
        unsaved.append(f"this version of numba keeps them in another way: {error}")
