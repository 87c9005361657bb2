"""Zips of plain .npy arrays, as checkpoints are. They hold no pickle, and the zip's checksums reveal damage."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from pathpack_dist.model.errors import InputError, cause


class Writer(zipfile.ZipFile):
    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(file, "w")
        self._groups = 0

    def add(self, name: str, array: np.ndarray) -> None:
        with self.open(f"{name}.npy", "w", force_zip64=True) as member:
            np.lib.format.write_array(member, array, allow_pickle=False)

    def add_group(self, kind: str, group: dict[str, np.ndarray]) -> str:
        """Gives its name, which is the kind and a number."""
        name, self._groups = f"{kind}/{self._groups}", self._groups + 1
        for key, array in group.items():
            self.add(f"{name}/{key}", array)
        return name


class Reader(zipfile.ZipFile):
    def array(self, name: str) -> np.ndarray:
        with self.open(f"{name}.npy") as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
            member.read()  # the checksum is tested at the end
            return array

    def group(self, name: str) -> dict[str, np.ndarray]:
        members = [member.removesuffix(".npy") for member in self.namelist() if member.startswith(f"{name}/")]
        if not members:
            raise ValueError(f"{name} is missing")
        return {member.rpartition("/")[2]: self.array(member) for member in members}


def refusal(location: str, why: str) -> InputError:
    return InputError(f"{location}: the checkpoint {why}; it was left as it is. Move it, or use another folder")


@contextmanager
def undamaged(location: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # damage can surface as nearly any error of zipfile, json or numpy
        raise refusal(location, f"is damaged ({cause(error)})") from None
