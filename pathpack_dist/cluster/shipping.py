"""Ray runtime environments that bring pathpack to a cluster that lacks it, or that has another version."""

import hashlib
import io
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import partitioning
from pathpack_dist.model.errors import PathpackError, cause
from pathpack_dist.model.log import log

_FOLDERS = Path(__file__).parents[1], Path(partitioning.__file__).parent
_SENDING, _INSTALLING = "sending it to them", "installing its libraries there too"


class Lacking(PathpackError):
    """A process of the cluster lacks the driver's pathpack, or a library that it needs."""


class Remedy(NamedTuple):
    description: str
    environment: dict[str, Any]


def source_digest() -> str:
    """Differs between any two versions of the code, released or not."""
    texts = (path.read_bytes().replace(b"\r\n", b"\n") for folder in _FOLDERS for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(texts)).hexdigest()


def is_client() -> bool:
    """Whether the open session is over `ray://`."""
    import ray.util.client

    return bool(ray.util.client.ray.is_connected())


def for_workers() -> Iterator[Remedy]:
    """What to try in turn for the actors of an open session: the driver's own code, and then its libraries too."""
    code: dict[str, Any] = {}
    if not is_client():  # whose actors have the code of its connection
        try:
            code = {"py_modules": [_uploaded()]}
        except Exception:  # Ray's public way to upload is `ray.init`, which the caller may have called already
            return
        yield Remedy(_SENDING, code)
    if libraries := _libraries():
        yield Remedy(_INSTALLING, code | {"pip": libraries})


def next_remedy(remedies: Iterator[Remedy], lack: Lacking) -> dict[str, Any]:
    """The environment to try next."""
    if not (following := next(remedies, None)):
        raise PathpackError(f"{lack}; {advice()}") from lack
    log.info(f"{lack}; {following.description}")
    return following.environment


def for_connection() -> Iterator[Remedy]:
    """The same for a `ray://` connection. The head unpickles all that passes, so it needs the code from the start."""
    code = {"py_modules": [str(folder) for folder in _FOLDERS], "excludes": ["__pycache__"]}
    yield Remedy(_SENDING, code)
    if libraries := _libraries():
        yield Remedy(_INSTALLING, code | {"pip": libraries})


def check_head(needed: object) -> None:
    """Raise `Lacking` unless the head of a `ray://` session can unpickle what is needed."""
    import ray

    try:
        ray.put(needed)
    except (ImportError, AttributeError) as error:
        raise Lacking(f"the cluster's head can't import pathpack ({cause(error)})") from None


def advice() -> str:
    """For when no remedy has worked."""
    python = f"Python {sys.version_info.major}.{sys.version_info.minor}"
    command = f'`pip install . "ray[default]=={metadata.version("ray")}"`'
    where = f"in the driver's copy of the project, with the {python} that Ray runs"
    return f"install pathpack on every node, by {command} {where}"


def _uploaded() -> str:
    """With the kernels that were compiled at install, which serve any host with the same processor."""
    from ray._private.runtime_env.packaging import pin_runtime_env_uri, upload_package_to_gcs

    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for folder in _FOLDERS:
            for path in folder.rglob("*"):
                if path.is_file() and "__pycache__" not in path.parts:
                    archive.write(path, path.relative_to(folder.parent))
    pin_runtime_env_uri(uri := f"gcs://_ray_pkg_pathpack_{source_digest()[:16]}.zip")
    upload_package_to_gcs(uri, data.getvalue())
    return uri


def _libraries() -> list[str]:
    """At the driver's versions. Ray is the cluster's own, and only the driver partitions."""
    pins = set()
    with suppress(metadata.PackageNotFoundError):
        for need in metadata.requires("pathpack") or ():
            if (name := re.split(r"[^\w-]", need)[0]) not in ("ray", "pymetis") and "extra ==" not in need:
                pins.add(f"{name}=={metadata.version(name)}")
    return sorted(pins)
