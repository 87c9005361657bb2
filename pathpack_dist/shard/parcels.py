"""What one shard sends one peer after a superstep: arrays, or tuples, lists or dicts of them; or None."""

from pickle import PickleBuffer
from typing import Any

import numpy as np

Parcel = Any


def size(parcel: Parcel) -> int:
    """Of its arrays, in bytes."""
    if isinstance(parcel, PickleBuffer):
        return parcel.raw().nbytes
    items = parcel.values() if isinstance(parcel, dict) else parcel
    return sum(map(size, items)) if isinstance(parcel, tuple | list | dict) else int(getattr(parcel, "nbytes", 0))


def owned(value: Any) -> Any:
    """Ray's arrays are read-only, which kernels would be compiled again for, and they pin the object store."""
    if isinstance(value, np.ndarray):
        return value if value.flags.writeable else np.array(value)
    if isinstance(value, dict):
        return {key: owned(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return type(value)(*map(owned, value)) if hasattr(value, "_fields") else type(value)(map(owned, value))
    return value
