"""NPZ and NPY files as named arrays. Nothing is unpickled, and sizes are checked first."""

import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.common.files import (
    FilePath,
    check_count,
    checked_size,
    cut_off,
    too_large,
    unpacked_limit,
)

MOST_ARRAYS = 100_000

_HEADERS = {1: np.lib.format.read_array_header_1_0, 2: np.lib.format.read_array_header_2_0}


def read_npz(path: FilePath) -> dict[str, Array]:
    """Every array of an NPZ file."""
    limit = unpacked_limit(checked_size(path))
    with _damage(), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise InputError("this is a zip archive or a workbook, not NPZ; unpack it, or save CSV")
        if len(members) > MOST_ARRAYS:
            raise InputError(f"it holds over the limit of {MOST_ARRAYS:,} arrays")
        if sum(member.file_size for member in members) > limit:
            raise too_large(limit)
        arrays = {}
        for member in members:
            with archive.open(member) as file:
                name = member.filename.removesuffix(".npy")
                arrays[name] = _array(file, member.file_size, name)
    return arrays


def read_npy(path: FilePath) -> Array:
    """The array of an NPY file."""
    with _damage(), open(path, "rb") as file:
        return _array(file, checked_size(path), "the array")


def write_npz(path: FilePath, arrays: Mapping[str, Array]) -> None:
    """Write the arrays atomically. The same arrays give the same bytes."""
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, values in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                np.lib.format.write_array(file, values, allow_pickle=False)


def _array(file: IO[bytes], size: int, name: str) -> Array:
    version = np.lib.format.read_magic(file)[0]
    shape, _, dtype = _HEADERS[min(version, 2)](file)
    if dtype.hasobject:
        raise InputError(
            f"{name} holds pickled Python objects, which could run code and are never loaded; "
            "save numbers and strings only"
        )
    check_count(math.prod(max(1, length) for length in shape))
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise cut_off(f"inside {name}")
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


@contextmanager
def _damage() -> Iterator[None]:
    unreadable = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
    malformed = (ValueError, KeyError, TypeError, SyntaxError, OverflowError, tokenize.TokenError)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except unreadable + malformed as error:
        raise InputError(f"the file is damaged or cut off ({error}); save it again") from None
