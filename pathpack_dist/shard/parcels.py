"""What one shard sends one peer after a superstep: arrays, or tuples, lists or dicts of them."""

import pickle
import struct
from typing import Any

import numpy as np

Parcel = Any
_ALIGNMENT = 16


def size(parcel: Parcel) -> int:
    """Of its arrays, in bytes."""
    items = parcel.values() if isinstance(parcel, dict) else parcel
    return sum(map(size, items)) if isinstance(parcel, tuple | list | dict) else int(getattr(parcel, "nbytes", 0))


def packed(parcel: Parcel) -> bytes:
    """Ray passes bytes as they are, in a third less time than it takes over arrays."""
    buffers: list[pickle.PickleBuffer] = []
    blocks = [memoryview(pickle.dumps(parcel, 5, buffer_callback=buffers.append)), *(own.raw() for own in buffers)]
    blocks.insert(0, memoryview(struct.pack(f"<{len(blocks) + 1}q", len(blocks), *map(len, blocks))))
    return b"".join([part for block in blocks for part in (block, bytes(-len(block) % _ALIGNMENT))])


def unpacked(data: bytes) -> Parcel:
    """Its arrays are read-only views of the bytes."""
    (count,), blocks, start = struct.unpack_from("<q", data), [], 0
    for length in (8 * (count + 1), *struct.unpack_from(f"<{count}q", data, 8)):
        blocks.append(memoryview(data)[start : start + length])
        start += length + -length % _ALIGNMENT
    return pickle.loads(blocks[1], buffers=blocks[2:])


def owned(value: Any) -> Any:
    """Ray's arrays are read-only, which kernels would be compiled again for, and they pin the object store."""
    if isinstance(value, np.ndarray):
        return value if value.flags.writeable else np.array(value)
    if isinstance(value, dict):
        return {key: owned(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return type(value)(*map(owned, value)) if hasattr(value, "_fields") else type(value)(map(owned, value))
    return value
