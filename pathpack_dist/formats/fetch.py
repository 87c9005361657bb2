"""Downloading the paper's five SNAP graphs, once."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from pathpack_dist.formats import storage
from pathpack_dist.model.credentials import without_secrets_of
from pathpack_dist.model.errors import InputError, PathpackError, cause

SNAP_URL = "https://snap.stanford.edu/data"
GRAPHS = {  # nodes and arcs
    "p2p-Gnutella08": (6_301, 20_777),
    "wiki-Vote": (7_115, 103_689),
    "soc-Epinions1": (75_879, 508_837),
    "soc-Slashdot0811": (77_360, 905_468),
    "amazon0302": (262_111, 1_234_877),
}
_MAX_BYTES = 64 * 2**20  # the largest is under 5 MiB
_TIMEOUT = 30


def cache_folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("PATHPACK_CACHE") or Path(base) / "pathpack")


def fetch(name: str, folder: Path, url: str, progress: Callable[[int, int | None], None]) -> Path:
    """The cached file. It is downloaded unless it is there and has the right counts. Part of a name will do."""
    matches = [known for known in GRAPHS if name.lower().removesuffix(".txt.gz") in known.lower()]
    if len(matches) != 1:
        raise InputError(f"unknown graph {name!r}; choose from {', '.join(GRAPHS)}")
    path, counts = folder / f"{matches[0]}.txt.gz", GRAPHS[matches[0]]
    if path.is_file() and _fault(path, counts) is None:
        return path
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot keep downloads there: {cause(error)}") from None
    storage.check_writable(path)
    address = f"{url.rstrip('/')}/{path.name}"
    data = _download(address, progress)
    with tempfile.TemporaryDirectory() as scratch:
        trial = Path(scratch) / path.name
        trial.write_bytes(data)
        if fault := _fault(trial, counts):
            raise PathpackError(f"{address}: the download is not the expected graph, and was not kept: {fault}")
    with storage.atomic_output(path) as file:
        file.write(data)
    return path


def _download(address: str, progress: Callable[[int, int | None], None]) -> bytes:
    import http.client
    import urllib.request

    data = bytearray()
    try:
        with urllib.request.urlopen(address, timeout=_TIMEOUT) as response:
            total = int(response.headers.get("Content-Length") or 0) or None
            while chunk := response.read(2**16):
                data += chunk
                progress(len(data), total)
                if len(data) > _MAX_BYTES:
                    raise OSError("it is far larger than the graph")
        if total and len(data) < total:
            raise OSError(f"the connection closed after {len(data):,} of {total:,} bytes")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise PathpackError(f"{address}: the download failed: {without_secrets_of(address, cause(error))}") from None
    return bytes(data)


def _fault(path: Path, counts: tuple[int, int]) -> str | None:
    from pathpack_dist.formats import hints, source
    from pathpack_dist.formats.tables import edgelist

    try:
        arcs = edgelist.read(source.decoded(source.load(path)), hints.Hints())
    except InputError as error:
        return str(error).removeprefix(str(path)).lstrip(",: ")
    if (len(arcs.labels), len(arcs.tail)) != counts:
        return f"it has {len(arcs.labels):,} nodes and {len(arcs.tail):,} arcs, not {counts[0]:,} and {counts[1]:,}"
    return None
