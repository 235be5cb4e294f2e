"""numba's cache files with a checksum, so that a damaged one is compiled again.

numba would raise an error on every later run, or load damaged machine code. The class that is
extended here is private to numba; where it changes, numba's own files are used as they are.
"""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import caching

_DIGEST_BYTES = 32


def check_cache_of(dispatcher: Any) -> None:
    """Make a cached numba function pass over damaged files, and run even if it cannot save."""
    with suppress(AttributeError):
        dispatcher._cache._cache_file.__class__ = _CheckedFiles


class _CheckedFiles(getattr(caching, "IndexDataCacheFile", object)):  # type: ignore[misc]
    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # such as a full disk
            super().save(key, data)

    def _dump(self, content: Any) -> bytes:
        pickled = super()._dump(content)
        return pickled + hashlib.sha256(pickled).digest()  # unpickling stops before the digest

    def _load_index(self) -> dict[Any, str]:
        """The index is numba's version, and then what `_dump` gave."""
        version = pickle.dumps(self._version, protocol=-1)
        return super()._load_index() if _is_whole(self._index_path, version) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None


def _is_whole(path: str, start: bytes = b"") -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    digest = hashlib.sha256(content[len(start) : -_DIGEST_BYTES]).digest()
    return content.startswith(start) and content.endswith(digest)
