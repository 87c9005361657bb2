"""When and where a run is saved, and how it is brought back."""

import tempfile
import time
from contextlib import ExitStack, closing, suppress
from typing import IO

from pathpack_dist.cluster.shards import Shards
from pathpack_dist.formats import storage
from pathpack_dist.kernels.sweep import lane_count
from pathpack_dist.model.errors import InputError, PathpackError
from pathpack_dist.model.instance import Instance
from pathpack_dist.model.log import log
from pathpack_dist.model.run import Run
from pathpack_dist.recovery import checkpoint

_INTERVAL = 60.0  # seconds, by default
_RUN_PER_SAVE = 40  # by default, the run goes on at least this many times as long as a save takes
_BYTES_PER_SECOND = 1e8  # a guess at the speed of saving, until one save has been timed


class Checkpointer:
    """Saves to the user's checkpoint folder or, for recovery alone, to a nameless temporary file on the driver."""

    def __init__(self, run: Run, instance: Instance) -> None:
        self._run, folder, problem = run, run.options.checkpoint, run.problem
        self._location = None if folder is None else storage.inside(folder, checkpoint.FILE_NAME)
        self._owner = checkpoint.identity(instance, run.options) if self._location else {"graph": "", "options": {}}
        self._size = problem.arcs * (4 + 8 * lane_count(problem.max_nodes)) + 24 * problem.nodes
        self._nameless: IO[bytes] | None = None
        self._files = ExitStack()
        self._found: checkpoint.Saved | None = None  # opened and checked, for the first restore
        self._plan_next(self._size / _BYTES_PER_SECOND)
        if self._location:
            with ExitStack() as files:
                self._open_folder(self._location, files)
                self._files = files.pop_all()
        self._first_state = run.state.copy()

    def _open_folder(self, location: str, files: ExitStack) -> None:
        run = self._run
        if storage.exists(location):
            file = files.enter_context(closing(storage.open_input(location)))
            self._found = checkpoint.Saved(file, location, self._owner)
            run.state = self._found.state
            log.warning(f"resuming from the checkpoint {location}, at sweep {run.state.sweeps}")
        if run.state.stop_reason:
            return
        if path := storage.local_path(location):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                storage.remove_drafts(location)
            except OSError as error:
                raise InputError(f"{path.parent}: cannot keep checkpoints there: {storage.cause(error)}") from None
        storage.check_writable(location, self._size)
        if not storage.exists(location):
            self.save(None)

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
        try:
            with self._run.timing("checkpoint"), ExitStack() as stack:
                target = storage.atomic_output(self._location) if self._location else tempfile.TemporaryFile()  # noqa: SIM115
                file = stack.enter_context(target)
                messages = shards.export_messages() if shards and state.needs_messages else ()
                checkpoint.write(file, self._owner, state, shards.export_prices() if shards else None, messages)
                if not self._location:
                    stack.pop_all()
                    self.close()
                    self._nameless = file
        except (OSError, PathpackError) as error:
            log.warning(f"no checkpoint was saved, and the run goes on: {storage.cause(error)}")
        self._plan_next(time.monotonic() - began)

    def restore(self, shards: Shards) -> None:
        """Put the driver and fresh shards back to the last save, or to the start."""
        with self._files as files:
            saved, self._found = self._found or self._last_save(files), None
            if saved is None:
                self._run.state = self._first_state.copy()
                return
            self._run.state = saved.state
            if (prices := saved.price_state()) is not None:
                shards.restore_prices(prices)
            shards.restore_messages(saved.messages())

    def _last_save(self, files: ExitStack) -> checkpoint.Saved | None:
        file = self._nameless
        if self._location and storage.exists(self._location):
            file = files.enter_context(closing(storage.open_input(self._location)))
        return None if file is None else checkpoint.Saved(file, self._location or "the recovery file", self._owner)

    def close(self) -> None:
        self._files.close()
        if self._nameless:
            with suppress(OSError):
                self._nameless.close()
