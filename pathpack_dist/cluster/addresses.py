"""Finding a Ray cluster's address, and making sure that Ray is what answers there."""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_KNOCK_SECONDS = (1.0, 10.0)
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + b"\x00\x00\x00\x04\x00\x00\x00\x00\x00"
_SETTINGS_FRAME = b"\x04"


def from_environment() -> str | None:
    """RAY_ADDRESS, unless it is a dashboard's: that is for `ray job submit`, and no driver can attach to it."""
    address = os.environ.get("RAY_ADDRESS", "")
    return None if not address or address.lower().startswith(("http://", "https://")) else address


def is_client(address: str | None) -> bool:
    return bool(address and address.startswith("ray://"))


def _rays_folder() -> Path:
    base = os.environ.get("RAY_TMPDIR") or (os.environ.get("TMPDIR") if sys.platform == "linux" else None) or "/tmp"
    return Path(base) / "ray"


def _command_lines() -> Iterator[list[str]]:
    return (process.info["cmdline"] or [] for process in psutil.process_iter(["cmdline"]))


def running_cluster() -> str | None:
    """The address of a cluster that `ray start` or `ray up` has running on this machine, if any. Sends nothing."""
    with suppress(OSError):
        address = (_rays_folder() / "ray_current_cluster").read_text().strip()
        if any(f"--gcs-address={address}" in words for words in _command_lines()):
            return address
    return None


def may_be_a_node(address: str) -> bool:
    """Whether this machine may have a raylet of the cluster at HOST:PORT. Without one, Ray hangs or aborts."""
    port = address.rpartition(":")[2]
    if not port.isdigit() or os.name != "posix":
        return True
    for words in _command_lines():
        flags = dict(word.split("=", 1) for word in words if word.startswith("--") and "=" in word)
        if flags.get("--gcs-address", "").endswith(f":{port}") and os.path.exists(
            flags.get("--raylet_socket_name", "")
        ):
            return True
    with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:  # a container may share only Ray's folder
        connection.connect(str(_rays_folder() / "session_latest/sockets/raylet"))
        return True
    return False


def knock(address: str, patience: float) -> None:
    """Raise OSError unless a gRPC server answers. Ray itself would go on trying for many minutes."""
    host, _, port = address.removeprefix("ray://").rpartition("@")[2].rpartition(":")
    if not (host and port.isdigit() and "/" not in host):
        return
    seconds = min(max(patience, _KNOCK_SECONDS[0]), _KNOCK_SECONDS[1])
    with socket.create_connection((host.strip("[]"), int(port)), seconds) as connection:
        if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
            return
        with suppress(OSError), connection.makefile("rb") as answer:
            connection.sendall(_HTTP2_GREETING)
            if answer.read(4)[3:] == _SETTINGS_FRAME:
                return
    raise OSError("what listens there is not Ray's cluster port, which is usually 6379; 8265 is its dashboard")
