"""numba's cache files with a checksum, and loaded without starting its compiler.

With a damaged file, numba would raise an error on every later run, or load damaged machine code.
What is extended here is private to numba; where it changes, numba's own ways are used as they are.
"""

import hashlib
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from llvmlite.binding import parse_assembly
from numba.core import caching

_DIGEST_BYTES = 32


def check_cache_of(dispatcher: Any) -> None:
    """Make a cached numba function pass over damaged files, and run even if it cannot save."""
    with suppress(AttributeError):
        dispatcher._cache._cache_file.__class__ = _CheckedFiles
        # numba would first import all that it can compile, which takes longer than a short fit.
        # A kernel allocates nothing, so its machine code needs none of that.
        dispatcher._cache.load_overload = dispatcher._cache._load_overload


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
        if not _is_whole(self._data_path(name)):
            return None
        match found := super()._load_data(name):
            # The second part is code for other kernels to link, which is slow to read. They have
            # copies of their own, so numba needs from it only the names of the entry points.
            case ((library, "object", (machine_code, _)), function, *rest):
                names = function.llvm_func_name, function.llvm_cpython_wrapper_name
                stubs = "".join(f'define void @"{name}"() {{ ret void }}' for name in names)
                code = machine_code, parse_assembly(stubs).as_bitcode()
                return (library, "object", code), function, *rest
        return found


def _is_whole(path: str, start: bytes = b"") -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    digest = hashlib.sha256(content[len(start) : -_DIGEST_BYTES]).digest()
    return content.startswith(start) and content.endswith(digest)
