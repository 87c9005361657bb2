"""The checkpoint file: a zip of one JSON manifest and plain .npy arrays. docs/results.md describes it.

What a run has found, which is its plan, its bound and its prices, has one form that lasts. Its place in the schedule
means something only to a pathpack with the same stages. Any other passes over that, and plans its rounds afresh.
"""

import hashlib
import json
import math
from collections.abc import Iterable
from dataclasses import astuple, fields
from typing import IO, Any, get_args

import numpy as np

from pathpack_dist.formats import arrays
from pathpack_dist.model.odd_sets import Certificate, OddSets
from pathpack_dist.model.solution import Solution
from pathpack_dist.model.stages import Stage
from pathpack_dist.model.state import Annealing, Pace, Round, Side, State
from pathpack_dist.shard.ops.saving import Piece, Stored

FORMAT_VERSION = 4
FILE_NAME = "checkpoint.zip"
_BOUNDS = ("bound", "price_bound")  # infinite until proven, which JSON writes as null
_COUNTS = ("sweeps", "price_steps", "trace", "stop_reason")
_KINDS = get_args(Stage)


def _schedule_stamp() -> str:
    """Differs if a stage, or anything else that a place in the schedule is made of, has another name or field."""
    stages = [(kind.__name__, [field.name for field in fields(kind)]) for kind in _KINDS]
    parts = [stages, Round._fields, Pace._fields, Annealing._fields, get_args(Side)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def write(
    file: IO[bytes],
    owner: dict[str, Any],
    state: State,
    has_core: bool,
    pieces: Iterable[Piece],
    beside: Iterable[Stored] = (),
) -> None:
    """`owner` is what a run must share with it: `graph` and `options`. Pieces go in the file, or are `beside` it."""
    with arrays.Writer(file) as archive:
        archive.add("child", state.best.child)
        archive.add("worth", state.best.worth)
        if state.prices is not None:
            archive.add("prices", state.prices)
        if proof := state.certificate:
            for name, array in {"prices": proof.prices, **proof.sets._asdict()}.items():
                archive.add(f"certificate/{name}", array)
        listed = [*beside, *(("", archive.add_group(kind, piece)) for kind, piece in pieces)]
        manifest = {
            "format_version": FORMAT_VERSION,
            **owner,
            "value": state.best.value,
            "state": _lasting(state),
            "schedule": _place(state, has_core),
            "pieces": listed,
            "members": archive.namelist(),
        }
        archive.writestr("manifest.json", json.dumps(manifest))


def _lasting(state: State) -> dict[str, Any]:
    saved = {name: getattr(state, name) for name in _COUNTS}
    for name in _BOUNDS:
        saved[name] = getattr(state, name) if math.isfinite(getattr(state, name)) else None
    if state.certificate:
        saved["certificate"] = state.certificate.bound
    return saved


def _place(state: State, has_core: bool) -> dict[str, Any]:
    return {
        "stamp": _schedule_stamp(),
        "round": state.round,
        "rounds": state.rounds,
        "stages": [[_KINDS.index(type(stage)), *astuple(stage)] for stage in state.stages],
        "step": state.step,
        "fraction": state.fraction,
        "annealing": state.annealing,
        "pace": state.pace,
        "has_core": has_core,
    }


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

    @property
    def place(self) -> dict[str, Any] | None:
        """In the schedule, if it means anything here."""
        place = self.manifest.get("schedule")
        return place if isinstance(place, dict) and place.get("stamp") == _schedule_stamp() else None

    def state(self) -> State:
        """At its place in the schedule, or else at the start of one."""
        with arrays.undamaged(self.location):
            saved = self.manifest["state"]
            best = Solution(self.archive.array("child"), self.archive.array("worth"), self.manifest["value"])
            state = state_of(saved, best, self.optional("prices"))
            if "certificate" in saved:
                prices, *sets = (self.archive.array(f"certificate/{name}") for name in ("prices", *OddSets._fields))
                state.certificate = Certificate(prices, OddSets(*sets), saved["certificate"])
            if place := self.place:
                state.round = place["round"]
                state.rounds = [Round(*earlier) for earlier in place["rounds"]]
                state.stages = [_KINDS[kind](*values) for kind, *values in place["stages"]]
                state.step = place["step"]
                state.fraction = place["fraction"]
                state.annealing = Annealing(*place["annealing"])
                state.pace = Pace(*place["pace"])
            return state

    def pieces(self) -> list[Stored]:
        """Each one's file beside this one, or "" if it is in this one; and its name there."""
        return [(file, name) for file, name in self.manifest["pieces"]]


def state_of(saved: dict[str, Any], best: Solution, prices: np.ndarray | None) -> State:
    """From the part of a manifest's `state` that every version has."""
    bounds: dict[str, Any] = {name: math.inf if saved[name] is None else saved[name] for name in _BOUNDS}
    return State(best, prices=prices, **bounds, **{name: saved[name] for name in _COUNTS}).copy()


def _refusal(manifest: dict[str, Any], options: dict[str, Any]) -> str | None:
    if manifest["format_version"] not in range(1, FORMAT_VERSION + 1):
        return f"has format version {manifest['format_version']}, which needs a later pathpack"
    saved = {"max_cycle": 0, "damping": 0} | manifest["options"]
    differences = [f"{key} {saved[key]}, not {value}" for key, value in options.items() if saved[key] != value]
    return f"was made with other options ({'; '.join(differences)})" if differences else None
