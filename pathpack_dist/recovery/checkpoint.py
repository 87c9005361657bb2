"""The checkpoint file: a zip of one JSON manifest and plain .npy arrays. docs/results.md describes it."""

import hashlib
import json
import math
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import IO, Any

import numpy as np

from pathpack_dist.formats.storage import cause
from pathpack_dist.model.errors import InputError
from pathpack_dist.model.instance import Instance
from pathpack_dist.model.options import Options
from pathpack_dist.model.problem import Packing
from pathpack_dist.model.state import Round, Stage, State
from pathpack_dist.recovery import migrations
from pathpack_dist.shard.beliefs import ArcMessages

FORMAT_VERSION = 2
FILE_NAME = "checkpoint.zip"
_BOUNDS = ("bound", "price_bound")  # infinite until proven, which JSON writes as null
_PLAIN = [field.name for field in fields(State) if field.name not in ("best", "prices", "core", *_BOUNDS)]


def identity(instance: Instance, options: Options) -> dict[str, Any]:
    """What a checkpoint must share with the run that resumes it."""
    digest, labels = hashlib.sha256(), instance._labels
    digest.update(labels.values.astype("<i8").data if labels.are_integers else repr(labels.values.tolist()).encode())
    for array, kind in ((instance._tail, "<i4"), (instance._head, "<i4"), (instance._is_root, "u1")):
        digest.update(np.ascontiguousarray(array, kind).data)
    if instance._weight is not None:
        digest.update(np.ascontiguousarray(instance._weight, "<f8").data)
    return {"graph": digest.hexdigest(), "options": options.decisive()}


def write(
    file: IO[bytes],
    owner: dict[str, Any],
    state: State,
    price_state: np.ndarray | None,
    messages: Iterable[ArcMessages],
) -> None:
    with zipfile.ZipFile(file, "w") as archive:

        def put(name: str, array: np.ndarray | None) -> None:
            if array is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)

        put("next_arc", state.best.next_arc)
        put("prices", state.prices)
        put("core", state.core)
        put("price_state", price_state)
        pieces = 0
        for piece in messages:
            for name, array in piece._asdict().items():
                put(f"messages/{pieces}/{name}", array)
            pieces += 1
        driver = {name: getattr(state, name) for name in _PLAIN}
        driver |= {name: bound if math.isfinite(bound := getattr(state, name)) else None for name in _BOUNDS}
        manifest = {"format_version": FORMAT_VERSION, **owner, "value": state.best.value, "state": driver}
        archive.writestr("manifest.json", json.dumps(manifest | {"pieces": pieces, "members": archive.namelist()}))


class Saved:
    """An open checkpoint, whose every checksum and whose owner have been checked."""

    def __init__(self, file: IO[bytes], name: str, owner: dict[str, Any]) -> None:
        try:
            self._archive = zipfile.ZipFile(file)
            self._manifest = manifest = json.loads(self._archive.read("manifest.json"))
            refusal = _refusal(manifest, owner)
            if not refusal:
                if missing := set(manifest["members"]) - set(self._archive.namelist()):
                    raise ValueError(f"{min(missing)} is missing")
                if broken := self._archive.testzip():
                    raise ValueError(f"{broken} fails its checksum")
                self.state = self._state()
        except Exception as error:  # damage can surface as nearly any error of zipfile, json or numpy
            refusal = f"is damaged ({cause(error)})"
        if refusal:
            raise InputError(f"{name}: the checkpoint {refusal}; it was left as it is. Move it, or use another folder")

    def _state(self) -> State:
        saved = migrations.driver_state(self._manifest)
        saved["stages"] = [Stage(*stage) for stage in saved["stages"]]
        saved["rounds"] = [Round(*earlier) for earlier in saved["rounds"]]
        saved |= {name: math.inf for name in _BOUNDS if saved[name] is None}
        best = Packing(self._array("next_arc"), self._manifest["value"])
        return State(best, prices=self._optional("prices"), core=self._optional("core"), **saved)

    def _array(self, name: str) -> np.ndarray:
        with self._archive.open(f"{name}.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)

    def _optional(self, name: str) -> np.ndarray | None:
        return self._array(name) if f"{name}.npy" in self._manifest["members"] else None

    def price_state(self) -> np.ndarray | None:
        state = self._optional("price_state")
        return None if state is None else migrations.price_state(self._manifest["format_version"], state)

    def messages(self) -> Iterator[ArcMessages]:
        for piece in range(self._manifest["pieces"]):
            yield ArcMessages(*(self._array(f"messages/{piece}/{name}") for name in ArcMessages._fields))


def _refusal(manifest: dict[str, Any], owner: dict[str, Any]) -> str | None:
    if manifest["format_version"] not in range(1, FORMAT_VERSION + 1):
        return f"has format version {manifest['format_version']}, which needs a later pathpack"
    if manifest["graph"] != owner["graph"]:
        return "belongs to another graph or other roots"
    saved = manifest["options"]
    differences = [f"{key} {saved[key]}, not {value}" for key, value in owner["options"].items() if saved[key] != value]
    return f"was made with other options ({'; '.join(differences)})" if differences else None
