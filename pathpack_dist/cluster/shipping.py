"""Ray runtime environments that bring pathpack to workers that lack it, or that have another version."""

import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import partitioning

_FOLDERS = Path(__file__).parents[1], Path(partitioning.__file__).parent


def source_digest() -> str:
    """Differs between any two versions of the code, released or not."""
    texts = (path.read_bytes().replace(b"\r\n", b"\n") for folder in _FOLDERS for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(texts)).hexdigest()


def environments() -> Iterator[tuple[str, dict[str, Any]]]:
    """What to try in turn, and how to describe it: the driver's own code, and then its libraries too."""
    try:
        code = {"py_modules": [_uploaded()]}
    except Exception:  # Ray's public way to upload is `ray.init`, which the caller may have called already
        return
    yield "sending it to them", code
    if libraries := _libraries():
        yield "installing its libraries there too", code | {"pip": libraries}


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
