"""numba's disk cache, extended so that it neither goes stale nor fails a run.

numba's own cache looks only at a function's own file, though a kernel also holds the helpers and constants of others.
"""

import hashlib
import os
import pickle
import stat
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.serialize import dumps

_HOME = Path(__file__).parent
_INSTALLED = _HOME / "compiled"


@cache
def _fingerprint(package: str) -> bytes:
    """Of every file with compiled code in it, in a package and in this one."""
    digest = hashlib.sha256()
    for folder in sorted({_HOME, *map(Path, getattr(sys.modules[package], "__path__", ()))}):
        for path in sorted(folder.rglob("*.py")):
            text = path.read_bytes()
            if folder == _HOME or b"partitioning.jit" in text or b"from numba" in text:
                digest.update(text)
    return digest.digest()


class _TemporaryFolder(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):
    """The last resort, where the install and the home folder are both read-only."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._lineno = file, function.__code__.co_firstlineno
        self._base = Path(tempfile.gettempdir(), f"pathpack-kernels-{os.getuid() if os.name == 'posix' else 'user'}")

    def get_cache_path(self) -> str:
        return str(self._base / self.get_suitable_cache_subpath(self._py_file))

    def ensure_cache_path(self) -> None:
        self._base.mkdir(mode=0o700, exist_ok=True)
        status = self._base.lstat()
        if os.name == "posix" and (status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)):
            raise PermissionError(f"others can write to {self._base}, so code from there is not to be run")
        super().ensure_cache_path()


class _Nowhere(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):
    """Where no folder is writable, nothing is saved, but the kernels that the build left are still loaded."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file, self._lineno = file, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Nowhere":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(_INSTALLED)

    def ensure_cache_path(self) -> None:
        raise PermissionError("no folder for them is writable")


class _Files(caching.IndexDataCacheFile):
    """Each entry is sealed with the sources, its key and its content, as the index may name a stale or torn file."""

    installed: "_Files | None" = None  # those that the build left, which are only read

    def _seal(self, key: Any, content: bytes) -> bytes:
        return hashlib.sha256(self._source_stamp + repr(key).encode() + content).digest()

    def save(self, key: Any, data: Any) -> None:
        content = dumps(data)
        super().save(key, (self._seal(key, content), content))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # damage can surface as nearly any error of pickle
            seal, content = super().load(key)
            if seal == self._seal(key, content):
                return pickle.loads(content)
        return self.installed and self.installed.load(key)

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}


class _Places(caching.CompileResultCacheImpl):
    _locator_classes = (*caching.CacheImpl._locator_classes, _TemporaryFolder, _Nowhere)


class Cache(caching.FunctionCache):
    _impl_class = _Places

    def __init__(self, function: Callable[..., Any], complain: Callable[[str], None]) -> None:
        super().__init__(function)
        own = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).digest()
        stamp = own + _fingerprint(function.__module__.partition(".")[0])
        if not isinstance(self._cache_file, caching.IndexDataCacheFile):  # numba would use its own, and go stale
            raise TypeError("its files are of another class")
        self._cache_file: Any = _Files(self._cache_path, self._impl.filename_base, stamp)
        self._cache_file.installed = _Files(str(_INSTALLED), self._impl.filename_base, stamp)
        self._complain = complain

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which takes longer than loading every kernel."""
        with suppress(Exception):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except Exception as error:
            why = getattr(error, "strerror", None)
            self._complain(f"{self._cache_path}: {why}" if why else str(error))
