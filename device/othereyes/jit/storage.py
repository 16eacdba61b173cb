"""Keeping compiled kernels on disk.

numba's own cache notices changes to a kernel's file only, though the kernel takes steps and constants from
others. It also raises on a file that is damaged, as after a power cut, and on a full disk.
"""

import hashlib
import pickle
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from othereyes\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


@cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A module's digest, and the files that it imports from this package."""
    source = file.read_bytes()
    candidates = []
    for module, names in _IMPORT.findall(source):
        home = _PACKAGE.joinpath(*module.decode().split("."))
        if home.is_dir():
            candidates += [home / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names.decode())]]
        else:
            candidates.append(home.with_suffix(".py"))
    return hashlib.sha256(source).digest(), [each for each in candidates if each.is_file()]


@cache
def _stamp(file: Path) -> bytes:
    files = [file]
    for each in files:
        files += [imported for imported in _read(each)[1] if imported not in files]
    return hashlib.sha256(b"".join(_read(each)[0] for each in files)).digest()


class _SealedFiles(IndexDataCacheFile):
    """Each kernel says what it was compiled from. The index is written first, so it can name an old one."""

    def save(self, key: Any, data: Any) -> None:
        payload = dumps((self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(payload).digest(), payload))

    def load(self, key: Any) -> Any:
        seal, payload = super().load(key) or (None, b"")
        if hashlib.sha256(payload).digest() != seal:  # damaged machine code would crash every start
            return None
        *made_for, data = pickle.loads(payload)
        return data if made_for == [self._source_stamp, key] else None


class KernelStore(FunctionCache):
    """What is out of date or cannot be read is compiled again."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = _stamp(Path(function.__code__.co_filename))
        self._cache_file = _SealedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # such as a full disk
            super().save_overload(*arguments)
