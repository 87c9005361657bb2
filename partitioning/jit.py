"""How this project compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic

from partitioning import kernel_cache

F = TypeVar("F", bound=Callable[..., Any])

# Kernels never allocate: callers pass every array in. That lets numba's reference counting be switched off, which
# otherwise costs two atomic operations per array per helper call. There is no fastmath, so that results are the same
# bit for bit however the graph is sharded.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the machine code on disk."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    kernel_cache.attach(dispatcher)
    return cast(F, dispatcher)


def helper(function: F) -> F:
    """Compile a function that only kernels call, and inline it into them."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


# Casts for kernels. To the type checker they give plain numbers, which is how kernels are annotated.
int64 = cast(Callable[[Any], int], np.int64)
float32 = cast(Callable[[Any], float], np.float32)


@helper
def mixed(x: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@intrinsic
def _compare_and_swap(_: Any, values: Any, at: Any, old: Any, new: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(values)(context, builder, args[0]).data
        outcome = builder.cmpxchg(builder.gep(data, [args[1]]), args[2], args[3], "seq_cst")
        return builder.extract_value(outcome, 1)

    return numba.boolean(values, numba.int64, values.dtype, values.dtype), emit


@helper
def replace_if(values: np.ndarray, at: int, old: int, new: int) -> bool:
    """Change an integer if it is still `old`, with no other thread in between. Gives whether it was."""
    return bool(values[at] == old and _compare_and_swap(values, at, old, new))
