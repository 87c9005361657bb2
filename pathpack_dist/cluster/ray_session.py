"""Getting a Ray to run on: the caller's own session, a named cluster, or a private local one."""

import logging
import math
import os
import re
import secrets
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import metadata
from importlib.util import find_spec
from typing import Any
from unittest.mock import patch

import psutil

from pathpack_dist.cluster import addresses, shipping
from pathpack_dist.model.credentials import without_secrets_of
from pathpack_dist.model.errors import PathpackError, cause
from pathpack_dist.model.log import log

TRACED = ((2, 52), (2, 61))
_NO_RAY = "Ray is not installed, as on an Intel Mac, for which it has no current release"
_NO_CLIENT = 'ray:// needs the extra `cluster`; run `pip install ".[cluster]"` in pathpack\'s folder'
_NO_NODE = "this machine is none of its nodes; use --address ray://HOST:10001, or send the run with `ray job submit`"
_CONNECTIONS = 3  # tries: a head sometimes fails to fork the process that serves one
_HEADS_LOG = "ray.util.client.logsclient"  # it repeats the errors that are raised here too
_QUIET = {"logging_level": logging.ERROR, "log_to_driver": False}
_PRIVATE_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # listen on loopback, with no route look-up toward a public address
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or, under `uv run`, workers rebuild the environment and may hang
    "RAY_AUTH_MODE": "token",
    "RAY_worker_niceness": "0",
    "RAY_max_direct_call_object_size": "1000000",  # smaller parcels skip shared memory, whose upkeep costs 3 ms each
    "RAY_free_objects_batch_size": "1",  # or a second's worth of parcels would pile up there
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "MALLOC_ARENA_MAX": "1",  # or each of Ray's threads keeps the parcels that it has freed
    "OPENBLAS_NUM_THREADS": "1",
}
_LONGEST_TEMP_FOLDER = 20  # socket paths must fit in 107 bytes, and Ray adds about 68 to ours


def why_not_private() -> str | None:
    """Keeping a private Ray on loopback relies on its internals, so only versions that have been traced will do."""
    if (version := _version()) is None:
        return _NO_RAY
    if TRACED[0] <= tuple(map(int, re.findall(r"\d+", version)[:2])) <= TRACED[1]:
        return None
    low, high = (".".join(map(str, end)) for end in TRACED)
    return f"a private Ray is known to stay on loopback from version {low} to {high}, and this is {version}"


def _version() -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version("ray")
    return None


def session_is_open() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


@contextmanager
def ray_session(address: str | None, shards: int, patience: float = math.inf, needed: object = None) -> Iterator[None]:
    """Leaves Ray as it was found. `patience` caps the seconds that a named address gets to answer, and `needed` is
    something that the cluster must be able to unpickle."""
    if session_is_open():
        yield
        return
    with ExitStack() as stack:
        try:
            if _version() is None:
                raise ImportError(_NO_RAY)
            stack.enter_context(_cluster(address, patience, needed) if address else _private(shards))
        except Exception as error:
            goal = f"reach the Ray cluster at {address}" if address else "start a local Ray"
            raise PathpackError(f"cannot {goal}: {without_secrets_of(address or '', cause(error))}") from None
        yield


def _init(ray: Any, **settings: Any) -> None:
    """Ray would take SIGTERM for itself, and exit with the answer unwritten."""
    handler = signal.getsignal(signal.SIGTERM)
    with ExitStack() as stack:
        with suppress(ImportError, AttributeError):  # under another name, it has the signal only while it starts
            stack.enter_context(patch("ray._private.utils.set_sigterm_handler", _skip))
        ray.init(**settings, **_QUIET)
    with suppress(ValueError, TypeError):  # its core prints a stack trace first, too, until the handler is set again
        signal.signal(signal.SIGTERM, handler)


@contextmanager
def _cluster(address: str, patience: float, needed: object) -> Iterator[None]:
    is_client = addresses.is_client(address)
    if is_client and not find_spec("grpc"):
        raise ImportError(_NO_CLIENT)
    addresses.knock(address, patience)
    if not is_client and not addresses.may_be_a_node(address):
        raise OSError(_NO_NODE)
    import ray

    try:
        with patch.object(logging.getLogger(_HEADS_LOG), "disabled", True):
            if is_client:
                _connect_with_code(ray, address, needed)
            else:
                _init(ray, address=address)
            yield
    finally:
        ray.shutdown()


def _connect_with_code(ray: Any, address: str, needed: object) -> None:
    lack = None
    for description, environment in shipping.for_connection():
        if lack:
            log.info(f"{lack}; {description}")
        try:
            _connect(ray, address, environment)
            return shipping.check_head(needed)
        except shipping.Lacking as error:
            lack = error
            ray.shutdown()
    raise PathpackError(f"{lack}; {shipping.advice()}")


def _connect(ray: Any, address: str, environment: dict[str, Any]) -> None:
    for _ in range(_CONNECTIONS):
        try:
            return _init(ray, address=address, runtime_env=dict(environment))
        except ConnectionAbortedError as error:  # whose text is the head's traceback
            ray.shutdown()
            last_line = str(error).strip().splitlines()[-1]
            if "Failed to create runtime_env" in str(error):
                raise shipping.Lacking(f"the cluster's head can't be given pathpack ({last_line})") from None
            log.info("the cluster's head failed to start a server for this connection")
    raise OSError(f"its head starts no server for a connection ({last_line}); see its logs, or use `ray job submit`")


@contextmanager
def loopback_only() -> Iterator[str]:
    """Settings under which a new Ray talks only to loopback and writes only in a temporary folder, which this gives."""
    # Imported first, so that Ray's modules don't keep the private settings for the caller's later use.
    from ray._private import node, ray_constants, utils
    from ray._private.authentication.authentication_token_setup import AuthenticationTokenLoader

    def reread_environment() -> None:
        # In this order, or a thread of Ray's that is still ending may look for a token that has gone.
        sys.modules["ray._raylet"].Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()

    base = tempfile.gettempdir() if len(tempfile.gettempdir()) <= _LONGEST_TEMP_FOLDER or os.name == "nt" else "/tmp"
    with ExitStack() as stack:
        folder = tempfile.mkdtemp(prefix="pp", dir=base)
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        stack.callback(reread_environment)
        stack.enter_context(patch.dict(os.environ, _PRIVATE_ENVIRONMENT, RAY_AUTH_TOKEN=secrets.token_hex(32)))
        os.environ.pop("RAY_ADDRESS", None)
        reread_environment()
        stack.enter_context(
            patch.multiple(ray_constants, ENABLE_RAY_CLUSTER=False, RAY_ENABLE_UV_RUN_RUNTIME_ENV=False)
        )
        # The API server queries cloud metadata addresses even with usage reports off. If a later Ray renames these
        # methods, the patch fails, and Ray is not started at all.
        stack.enter_context(
            patch.multiple(node.Node, start_api_server=_skip, start_monitor=_skip, start_log_monitor=_skip)
        )
        # With the dashboard's packages reported missing, the node agent loads no modules, and starts seconds sooner.
        stack.enter_context(patch.object(utils, "get_dashboard_dependency_error", ImportError))
        yield folder


@contextmanager
def _private(shards: int) -> Iterator[None]:
    import ray

    with loopback_only() as folder:
        earlier = set(psutil.Process().children())
        try:
            # Ray starts a worker per CPU ahead of need: ask for just those that the actors will take.
            _init(ray, address="local", include_dashboard=False, num_cpus=shards, num_gpus=0, _temp_dir=folder)
            yield
        finally:
            _shut_down(ray, earlier, folder)


def _skip(*_: Any, **__: Any) -> None:
    """Stands in for a part of Ray's start that is not wanted."""


def _shut_down(ray: Any, earlier: set[psutil.Process], folder: str) -> None:
    """End Ray, and wait until every process that it started is gone."""
    family = []
    for child in set(psutil.Process().children()) - earlier:
        with suppress(psutil.Error):
            if any(folder in word for word in child.cmdline()):
                family += [child, *child.children(recursive=True)]
    ray.shutdown()
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + 5
    while any(map(_is_alive, family)) and time.monotonic() < deadline:
        time.sleep(0.01)


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False
