"""Numba's cache on disk, made to survive damaged entries, read-only folders and full disks.

Like the linker, this relies on Numba's internals.
"""

import hashlib
import pickle
from pathlib import Path
from typing import Any, ClassVar

from numba.core import caching, config, serialize

from terminal_gym.errors import note


class _FirstChoice(caching.InTreeCacheLocator):  # type: ignore[misc]
    """`NUMBA_CACHE_DIR`, or else the folder beside the code. Unlike Numba, this takes one that is only readable."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        if config.CACHE_DIR:
            self._cache_path = caching.UserProvidedCacheLocator(function, file).get_cache_path()

    def ensure_cache_path(self) -> None:
        pass


class _Serialiser(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes: ClassVar[list[type]] = [_FirstChoice]


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """One kernel's machine code. Whatever goes wrong with the files, the kernel is only compiled again."""

    _impl_class = _Serialiser

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        users_folder = caching.UserWideCacheLocator(function, function.__code__.co_filename).get_cache_path()
        name, stamp = self._impl.filename_base, self._impl.locator.get_source_stamp()
        self._cache_file = _Folders([_Folder(folder, name, stamp) for folder in (self.cache_path, users_folder)])


class _Folders:
    """Reads from the first folder that holds an entry, and writes to the first that takes it."""

    def __init__(self, folders: list["_Folder"]) -> None:
        self._folders = folders

    def load(self, key: Any) -> Any:
        return next(filter(None, (folder.load(key) for folder in self._folders)), None)

    def save(self, key: Any, code: Any) -> None:
        causes = []
        for folder in self._folders:
            try:
                return folder.save(key, code)
            except OSError as error:
                causes.append(error.strerror)
        note(f"compiled code cannot be cached ({causes[0]}); set NUMBA_CACHE_DIR to a folder that can be written")
        return None


class _Folder(caching.IndexDataCacheFile):  # type: ignore[misc]
    """One kernel's files in one folder.

    Each entry holds its own key and a checksum. Numba writes the index first, so after a failed write the index may
    point at the code of an older source, and damaged machine code would crash the process.
    """

    def save(self, key: Any, code: Any) -> None:
        Path(self._cache_path).mkdir(parents=True, exist_ok=True)
        content = serialize.dumps(code)
        super().save(key, (self._label(key, content), content))

    def load(self, key: Any) -> Any:
        try:
            label, content = super().load(key)
            return pickle.loads(content) if label == self._label(key, content) else None
        except Exception:  # there is no entry, or a damaged pickle, which can raise anything
            return None

    def _label(self, key: Any, content: bytes) -> tuple[Any, ...]:
        return self._version, self._source_stamp, key, hashlib.sha256(content).digest()

    def _load_index(self) -> dict[Any, str]:
        try:
            index = super()._load_index()
            # A damaged name could be anything, and is used to write.
            whole = set(index.values()) == {self._data_name(number + 1) for number in range(len(index))}
        except Exception:
            return {}
        return index if whole else {}
