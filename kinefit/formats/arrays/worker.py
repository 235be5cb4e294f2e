"""A program that flattens a MAT or HDF5 file into an NPZ file: `python worker.py IN OUT LIMIT`.

Both readers are compiled code that a damaged file can crash, so they get a process of their own.
Nested names are joined by dots; the k-th of several structures is `name(k)`, of cells `name{k}`.
"""

import os
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

MOST_DEPTH = 16
MOST_OBJECTS = 100_000
TOO_LARGE, UNREADABLE, REFUSED = 3, 4, 5  # exit statuses

Items = Iterator[tuple[str, np.ndarray]]


class RefusalError(Exception):
    """A sound file that is past a limit, or that leads to other files."""


class Walk:
    """One pass over a file's variables, within the limits."""

    def __init__(self, room: int) -> None:
        self.room, self.objects = room, 0

    def visit(self, depth: int) -> None:
        """Count one more object."""
        self.objects += 1
        if depth > MOST_DEPTH:
            raise RefusalError(f"it nests deeper than the limit of {MOST_DEPTH} levels")
        if self.objects > MOST_OBJECTS:
            raise RefusalError(f"it holds over the limit of {MOST_OBJECTS:,} arrays and groups")

    def matlab(self, name: str, value: Any, depth: int = 0) -> Items:
        """The arrays in a variable as scipy loads it. A cell array of strings is one of text."""
        self.visit(depth)
        if not isinstance(value, np.ndarray):
            return
        if value.dtype.names:
            for k, struct in enumerate(value.ravel("F"), 1):
                own = f"{name}({k})" if value.size > 1 else name
                for field in value.dtype.names:
                    yield from self.matlab(f"{own}.{field}", struct[field], depth + 1)
        elif value.dtype.hasobject:
            cells = enumerate(value.ravel("F"), 1)
            yield from _cells(name, [self.matlab(f"{name}{{{k}}}", c, depth + 1) for k, c in cells])
        else:
            yield name, np.asarray(value)

    def hdf5(self, name: str, node: Any, depth: int = 0) -> Items:
        """The datasets under a node, and its attributes as `name@attribute`."""
        self.visit(depth)
        for key in node.attrs:
            self.visit(depth)
            yield from _plain(f"{name}@{key}", node.attrs[key])
        if hasattr(node, "keys"):
            for key, child in self.children(node):
                yield from self.hdf5(f"{name}.{key}" if name else key, child, depth + 1)
        elif hasattr(node, "shape"):
            yield from _plain(name, self.values(node))

    def matlab_hdf5(self, name: str, node: Any, depth: int = 0) -> Items:
        """The same for MAT 7.3, in which axes are reversed and cells are references."""
        self.visit(depth)
        kind = np.asarray(node.attrs.get("MATLAB_class", b""), dtype="S").item()
        if hasattr(node, "keys"):
            for key, child in self.children(node) if kind == b"struct" or not name else ():
                if "MATLAB_class" in child.attrs and not key.startswith("#"):
                    yield from self.matlab_hdf5(f"{name}.{key}" if name else key, child, depth + 1)
                elif name and getattr(child, "dtype", None) == "O":  # a field of several structures
                    for k, link in enumerate(self.values(child).ravel(), 1):
                        own = f"{name}({k}).{key}"
                        yield from self.matlab_hdf5(own, node.file[link], depth + 1)
        elif node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
            yield name, np.empty(0)
        elif kind == b"cell":
            links = enumerate(self.values(node).ravel(), 1)
            cells = [self.matlab_hdf5(f"{name}{{{k}}}", node.file[x], depth + 1) for k, x in links]
            yield from _cells(name, cells)
        elif kind == b"char":
            rows = np.atleast_2d(self.values(node).T).astype("<u2")
            yield name, np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        else:
            values = self.values(node).T
            yield from _plain(name, values.astype(bool) if kind == b"logical" else values)

    def children(self, group: Any) -> Iterator[tuple[str, Any]]:
        """A group's members. A soft link only names again what the file holds elsewhere."""
        import h5py

        for key in group:
            link = group.get(key, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                raise RefusalError(f"{key} links to another file; save the data in one file")
            if isinstance(link, h5py.HardLink):
                yield key, group[key]

    def values(self, dataset: Any) -> np.ndarray:
        """A dataset's content, if it lies in this file and there is room for it."""
        if dataset.external or dataset.is_virtual:
            raise RefusalError(f"{dataset.name} lies in another file; save the data in one file")
        if dataset.shape is None:
            return np.empty(0)
        self.room -= dataset.dtype.itemsize * np.prod(dataset.shape, dtype=float)
        if self.room < 0:
            raise MemoryError
        return np.asarray(dataset[()])


def _cells(name: str, cells: list[Items]) -> Items:
    found = [item for cell in cells for item in cell]
    is_text = all(values.dtype.kind == "U" or not values.size for _, values in found)
    if is_text and len(found) == len(cells):
        yield name, np.array(["".join(values.ravel()) for _, values in found], dtype=str)
    else:
        yield from found


def _plain(name: str, value: Any) -> Items:
    """The value if it is numbers, records of numbers, or text, which is decoded."""
    values = np.asarray(value)
    if values.dtype.kind in "OS":
        entries = values.ravel().tolist()
        if all(isinstance(entry, bytes | str) for entry in entries):
            texts = [e.decode(errors="replace") if isinstance(e, bytes) else e for e in entries]
            yield name, np.array(texts, dtype=str).reshape(values.shape)
    elif not values.dtype.hasobject:
        yield name, values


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


def _variables(source: str, limit: int) -> Items:
    with open(source, "rb") as file:
        start = file.read(10)
    walk = Walk(limit)
    if start == b"MATLAB 7.3" or start.startswith(b"\x89HDF"):
        os.environ["HDF5_PLUGIN_PRELOAD"] = "::"  # a file must not choose code to load
        import h5py

        _cap_memory(2 * limit)
        with h5py.File(source, "r", locking=False) as root:
            yield from (walk.matlab_hdf5 if start.startswith(b"MATLAB") else walk.hdf5)("", root)
    else:
        from scipy.io import loadmat

        _cap_memory(2 * limit)
        for name, value in loadmat(source, appendmat=False).items():
            yield from () if name.startswith("__") else walk.matlab(name, value)


def main(source: str, target: str, limit: str) -> int:
    """Return the exit status. The cause of a failure is printed."""
    try:
        found = dict(_variables(source, int(limit)))
        np.savez(target, *found.values(), names=np.array(list(found), dtype=str))
    except MemoryError:
        return TOO_LARGE
    except Exception as error:  # the libraries raise all kinds for damaged files
        print(ascii(str(error))[1:-1][:200])
        return REFUSED if isinstance(error, RefusalError) else UNREADABLE
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
