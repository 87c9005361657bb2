"""The checkpoint file: a zip of one JSON manifest and plain .npy arrays. docs/results.md describes it."""

import json
import math
from collections.abc import Iterable
from dataclasses import fields
from typing import IO, Any, get_args

import numpy as np

from pathpack_dist.formats import arrays
from pathpack_dist.model.odd_sets import Certificate, OddSets
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.stages import Stage
from pathpack_dist.model.state import Pace, Round, State
from pathpack_dist.model.summary import Size
from pathpack_dist.recovery.version_2 import upgraded
from pathpack_dist.shard.ops.saving import Piece, Stored

FORMAT_VERSION = 3
FILE_NAME = "checkpoint.zip"
_BOUNDS = ("bound", "price_bound")  # infinite until proven, which JSON writes as null
_PLAIN = [field.name for field in fields(State) if field.name not in ("best", "prices", "certificate", *_BOUNDS)]


def write(
    file: IO[bytes], owner: dict[str, Any], state: State, pieces: Iterable[Piece], beside: Iterable[Stored] = ()
) -> None:
    """`owner` is what a run must share with it: `graph` and `options`. Pieces go in the file, or are `beside` it."""
    with arrays.Writer(file) as archive:
        for name, array in (("child", state.best.child), ("worth", state.best.worth), ("prices", state.prices)):
            if array is not None:
                archive.add(name, array)
        if proof := state.certificate:
            for name, array in {"prices": proof.prices, **proof.sets._asdict()}.items():
                archive.add(f"certificate/{name}", array)
        listed = [*beside, *(("", archive.add_group(kind, piece)) for kind, piece in pieces)]
        driver = {name: getattr(state, name) for name in _PLAIN}
        driver |= {name: bound if math.isfinite(bound := getattr(state, name)) else None for name in _BOUNDS}
        driver["stages"] = [{"kind": type(stage).__name__, **vars(stage)} for stage in state.stages]
        driver |= {"certificate": proof.bound} if proof else {}
        manifest = {"format_version": FORMAT_VERSION, **owner, "value": state.best.value, "state": driver}
        archive.writestr("manifest.json", json.dumps(manifest | {"pieces": listed, "members": archive.namelist()}))


class Saved:
    """An open checkpoint of any version, whose options and whose every checksum have been checked."""

    def __init__(self, file: IO[bytes], location: str, options: dict[str, Any]) -> None:
        self.location = location
        with arrays.undamaged(location):
            self.archive = arrays.Reader(file)
            self.manifest = manifest = json.loads(self.archive.read("manifest.json"))
            if why := _refusal(manifest, options):
                raise arrays.refusal(location, why)
            if missing := set(manifest["members"]) - set(self.archive.namelist()):
                raise ValueError(f"{min(missing)} is missing")
            if broken := self.archive.testzip():
                raise ValueError(f"{broken} fails its checksum")

    def check_graph(self, digest: str) -> None:
        if self.manifest.get("graph") != digest:
            raise arrays.refusal(self.location, "belongs to another graph, or to other roots or rules")

    def optional(self, name: str) -> np.ndarray | None:
        return self.archive.array(name) if f"{name}.npy" in self.manifest["members"] else None

    def state(self) -> State:
        with arrays.undamaged(self.location):
            best = Solution(self.archive.array("child"), self.archive.array("worth"), self.manifest["value"])
            saved = self.manifest["state"]
            saved = upgraded(saved) if self.manifest["format_version"] == 2 else saved
            if "certificate" in saved:
                prices, *sets = (self.archive.array(f"certificate/{name}") for name in ("prices", *OddSets._fields))
                saved = saved | {"certificate": Certificate(prices, OddSets(*sets), saved["certificate"])}
            return state_of(saved, best, self.optional("prices"))

    def pieces(self) -> list[Stored]:
        """Each one's file beside this one, or "" if it is in this one; and its name there."""
        return [(file, name) for file, name in self.manifest["pieces"]]


def state_of(saved: dict[str, Any], best: Solution, prices: np.ndarray | None) -> State:
    parsed: dict[str, Any] = {
        "stages": [_stage(**stage) for stage in saved["stages"]],
        "pace": Pace(*saved["pace"]),
        "rounds": [Round(*earlier) for earlier in saved["rounds"]],
        "core": saved["core"] and Size(*saved["core"]),
        **{name: math.inf for name in _BOUNDS if saved[name] is None},
    }
    return State(best, prices=prices, **saved | parsed).copy()


def _stage(kind: str, **values: Any) -> Stage:
    return {own.__name__: own for own in get_args(Stage)}[kind](**values)


def _refusal(manifest: dict[str, Any], options: dict[str, Any]) -> str | None:
    if manifest["format_version"] not in range(1, FORMAT_VERSION + 1):
        return f"has format version {manifest['format_version']}, which needs a later pathpack"
    saved = {"max_cycle": 0} | manifest["options"]
    differences = [f"{key} {saved[key]}, not {value}" for key, value in options.items() if saved[key] != value]
    return f"was made with other options ({'; '.join(differences)})" if differences else None
