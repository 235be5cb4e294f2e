"""What every reader checks before it opens a file, and how its errors come to name that file."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager

from kinefit.errors import InputError

FilePath = str | os.PathLike[str]

MOST_BYTES = 8 << 30
MOST_NUMBERS = 1 << 30  # in one recording: 8 GB, or 20 hours of 41 markers at 120 Hz
MOST_EXPANSION = 200  # unpacked size over file size, once past the next limit
FREE_EXPANSION = 256 << 20


@contextmanager
def naming(source: FilePath) -> Iterator[None]:
    """Within this block, every failure to read is an `InputError` that starts with `source`."""
    prefix = f"{os.fspath(source)}: "
    try:
        yield
    except InputError as error:
        if str(error).startswith(prefix):
            raise
        raise InputError(prefix + str(error)) from None
    except FileNotFoundError:
        raise InputError(f"{prefix}no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{prefix}cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{prefix}too large for the free memory; export a part of it") from None


def checked_size(path: FilePath, limit: int = MOST_BYTES) -> int:
    """The size in bytes of a regular file that is neither empty nor over `limit`."""
    with naming(path):
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder; name a file in it")
        if not stat.S_ISREG(status.st_mode):
            raise InputError("this is a pipe or a device; save its content to a file first")
        if status.st_size == 0:
            raise InputError("the file is empty; export or copy it again")
        if status.st_size > limit:
            size, most = status.st_size / 2**20, limit / 2**20
            raise InputError(f"the file is {size:,.1f} MB, over the limit of {most:,.0f} MB")
    return status.st_size


def check_count(numbers: int) -> None:
    """Refuse a recording too large to hold, before any memory is taken for it."""
    if numbers > MOST_NUMBERS:
        raise InputError(
            f"it holds {numbers:,} numbers, over the limit of {MOST_NUMBERS:,}; export a part of it"
        )


def unpacked_limit(size: int) -> int:
    """The most bytes that a compressed or sparse file of this size may unpack to."""
    return min(MOST_BYTES, max(FREE_EXPANSION, MOST_EXPANSION * size))


def too_large(limit: int) -> InputError:
    """The error for a file that unpacks past its `unpacked_limit`."""
    return InputError(f"it unpacks to over the limit of {limit >> 20:,} MB for its size")


def cut_off(where: str) -> InputError:
    """The error for a file that ends too soon."""
    return InputError(f"the file is cut off: it ends {where}. Copy or export it again")
