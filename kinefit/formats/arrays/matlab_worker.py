"""A program that flattens a MAT file into an NPZ file: `python matlab_worker.py IN OUT LIMIT`.

scipy's reader is compiled code that a damaged file can crash, so it gets a process of its own.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

MOST_DEPTH = 16
TOO_LARGE, UNREADABLE = 3, 4  # exit statuses


def flattened(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Numeric and text arrays under dotted names. A cell array of strings is an array of text."""
    if depth > MOST_DEPTH:
        raise ValueError(f"structures nest deeper than the limit of {MOST_DEPTH} levels")
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names:
        for field in value.dtype.names if value.size == 1 else ():
            yield from flattened(f"{name}.{field}", value.ravel()[0][field], depth + 1)
    elif not value.dtype.hasobject:
        yield name, np.asarray(value)
    elif all(np.asarray(cell).dtype.kind == "U" or not np.size(cell) for cell in value.ravel()):
        yield name, np.array(["".join(np.ravel(cell)) for cell in value.ravel()], dtype=str)


def _cap_memory(extra: int) -> None:
    """Allow `extra` bytes beyond what is in use, where the system can."""
    try:
        import resource

        with open("/proc/self/statm") as file:
            used = int(file.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + extra, used + extra))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    except (ImportError, OSError, ValueError):
        pass


def main(source: str, target: str, limit: str) -> int:
    """Return the exit status. The cause of a failure is printed."""
    from scipy.io import loadmat

    _cap_memory(2 * int(limit))
    try:
        variables = loadmat(source, appendmat=False)
        names = [name for name in variables if not name.startswith("__")]
        arrays = dict(item for name in names for item in flattened(f".{name}", variables[name]))
        np.savez(target, **arrays, none=np.empty(0))
    except MemoryError:
        return TOO_LARGE
    except Exception as error:  # scipy raises all kinds for damaged files
        print(ascii(str(error))[1:-1][:200])
        return UNREADABLE
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
