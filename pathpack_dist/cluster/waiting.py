"""Waiting for Ray's calls, and telling what their failures mean."""

import re
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError

from pathpack_dist.cluster.engine import Check, ShardLost
from pathpack_dist.cluster.shipping import Lacking
from pathpack_dist.model.errors import InputError, PathpackError, cause

POLL_SECONDS = 0.1
OTHER_VERSION = "a worker has another version of pathpack than the driver"


def values_of(references: list[Any], check: Check, who: str = "a shard") -> list[Any]:
    values: dict[Any, Any] = {}
    waiting = references
    try:
        while waiting:
            check()
            done, waiting = ray.wait(waiting, num_returns=len(waiting), timeout=POLL_SECONDS)
            values.update(zip(done, ray.get(done), strict=True))
    except RayError as error:
        if missing := re.findall(r"(?m)\b(?:ModuleNotFoundError|ImportError): .*", str(error)):
            raise Lacking(f"a worker can't import pathpack ({missing[-1]})") from error
        if "failed to import on the worker" in str(error):  # Ray pickles the methods of a class by their names
            raise Lacking(OTHER_VERSION) from error
        if "Failed to set up runtime environment" in str(error):
            raise Lacking(f"a worker can't be given pathpack ({str(error).strip().splitlines()[-1]})") from error
        root: BaseException = error
        while isinstance(root, RayTaskError):  # a shard whose peer is gone passes the failure on
            root = root.cause
        if isinstance(root, InputError | Lacking):
            raise root from None
        if isinstance(root, RayError):
            raise ShardLost(f"{type(root).__name__}: {cause(root)[:200]}") from error
        raise PathpackError(f"{who} failed: {type(root).__name__}: {cause(root)}") from error
    return [values[reference] for reference in references]
