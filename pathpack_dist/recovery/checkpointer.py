"""When and where a run is saved, and how it is brought back."""

import tempfile
import time
from contextlib import ExitStack, closing, suppress
from typing import IO, Any

from pathpack_dist.cluster.loading import Loader
from pathpack_dist.cluster.shards import Shards
from pathpack_dist.formats import storage
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.errors import InputError, PathpackError, cause
from pathpack_dist.model.log import log
from pathpack_dist.model.run import Run
from pathpack_dist.recovery import checkpoint, pieces, version_1
from pathpack_dist.recovery.checkpoint import Saved
from pathpack_dist.shard.ops import shuffle
from pathpack_dist.shard.ops.saving import Stored

_INTERVAL = 60.0  # seconds, by default
_RUN_PER_SAVE = 40  # by default, the run goes on at least this many times as long as a save takes
_BYTES_PER_SECOND = 1e8  # a guess at the speed of saving, until one save has been timed
_BYTES_A_NODE = 40


class Checkpointer:
    """Saves to the user's checkpoint folder or, for recovery alone, to a nameless temporary file on the driver."""

    def __init__(self, run: Run, loader: Loader) -> None:
        """Whatever can be refused without the graph is refused now."""
        self._run, self._loader, self._folder = run, loader, run.options.checkpoint
        self._location = None if self._folder is None else storage.inside(self._folder, checkpoint.FILE_NAME)
        self._nameless: IO[bytes] | None = None
        self._files, self._next = ExitStack(), 0.0
        with ExitStack() as files:
            self._found = self._open(files)  # for the first restore
            if self._location and not (self._found and self._found.manifest.get("state", {}).get("stop_reason")):
                _prepare_folder(self._location)
            self._files = files.pop_all()

    @property
    def _owner(self) -> dict[str, Any]:
        return {"graph": self._loader.digest, "options": self._run.options.decisive()}

    def _open(self, files: ExitStack) -> Saved | None:
        file = self._nameless
        if self._location and storage.exists(self._location):
            file = files.enter_context(closing(storage.open_input(self._location)))
        if file is None:
            return None
        saved = Saved(file, self._location or "the recovery file", self._run.options.decisive())
        if saved.manifest["format_version"] > 1:
            pieces.check_present(saved)
        return saved

    def begin(self) -> None:
        """Once the graph is known, and before any work on it."""
        run = self._run
        swept, nodes = run.summary.size.swept_arcs(run.options.method), run.summary.size.nodes
        size = swept * (24 + 8 * lane_count(run.terms.max_nodes)) + _BYTES_A_NODE * nodes
        self._first_state = run.state.copy()
        if self._location and self._found is None:
            storage.check_writable(self._location, size)
            self.save(None)
        self._plan_next(size / _BYTES_PER_SECOND)

    def _plan_next(self, cost: float) -> None:
        every = self._run.options.checkpoint_every
        self._next = time.monotonic() + (max(_INTERVAL, _RUN_PER_SAVE * cost) if every is None else every)

    def due(self) -> bool:
        return (self._location is not None or self._run.shards > 1) and time.monotonic() >= self._next

    def save(self, shards: Shards | None) -> None:
        """With no shards, the driver's state alone. A failure costs a warning, and leaves the last checkpoint whole."""
        if not self._location and not shards:
            return
        began, state = time.monotonic(), self._run.state
        beside: list[Stored] = []
        try:
            with self._run.clock.timing("checkpoint"), ExitStack() as stack:
                own, beside = pieces.save(shards, self._location, state.needs_messages) if shards else (iter(()), [])
                target = storage.atomic_output(self._location) if self._location else tempfile.TemporaryFile()  # noqa: SIM115
                file = stack.enter_context(target)
                has_core = bool(shards and shards.workload.core)
                checkpoint.write(file, self._owner, state, has_core, own, beside)
                if not self._location:
                    stack.pop_all()
                    self.close()
                    self._nameless = file
            if self._folder is not None:
                pieces.remove_others(self._folder, beside)
        except (OSError, PathpackError) as error:
            log.warning(f"no checkpoint was saved, and the run goes on: {cause(error)}")
            pieces.remove(self._folder or "", (file for file, _ in beside))
        self._plan_next(time.monotonic() - began)

    def restore(self, shards: Shards) -> None:
        """Put the driver and freshly loaded shards back to the last save, or to the start."""
        run, is_resuming = self._run, self._found is not None
        with self._files as files, run.clock.timing("checkpoint"), shards.unstoppable():
            saved, self._found = self._found or self._open(files), None
            if saved is None:
                run.state = self._first_state.copy()
                return
            if saved.manifest["format_version"] == 1 and not self._loader.restrictions.digest():
                file = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                version_1.upgrade(
                    saved, self._loader.whole(), shards.gathered(shuffle.queue_whole()), self._owner, file
                )
                saved = Saved(file, saved.location, run.options.decisive())
            saved.check_graph(self._loader.digest)
            run.state = saved.state()
            if is_resuming:
                log.warning(f"resuming from the checkpoint {self._location}, at sweep {run.state.sweeps}")
            if not run.state.stop_reason and (saved.place or run.options.method == "bp"):  # which has no schedule
                pieces.restore(shards, saved, bool(saved.place and saved.place["has_core"]))

    def close(self) -> None:
        self._files.close()
        if self._nameless:
            with suppress(OSError):
                self._nameless.close()


def _prepare_folder(location: str) -> None:
    if path := storage.local_path(location):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            storage.remove_drafts(location)
        except OSError as error:
            raise InputError(f"{path.parent}: cannot keep checkpoints there: {cause(error)}") from None
    storage.check_writable(location)
