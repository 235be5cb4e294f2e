"""Work spread over the processor's cores, in threads: kernels and numpy release the interpreter.

How work is cut into items must never depend on the number of cores, so that the digits do not.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from kinefit.errors import InputError

Item = TypeVar("Item")
Value = TypeVar("Value")

VARIABLE = "KINEFIT_CORES"
_LIBRARIES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_limit: ContextVar[int | None] = ContextVar("core_limit", default=None)


def cores() -> int:
    """How many cores work may use: as set by `limit_cores`, else by KINEFIT_CORES, else all."""
    if limit := _limit.get():
        return limit
    if stated := os.environ.get(VARIABLE, "").strip():
        if not stated.isdecimal() or int(stated) < 1:
            raise InputError(f"{VARIABLE} must be a whole number above zero, not {stated!r}")
        return int(stated)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limit_cores(count: int | None) -> Iterator[None]:
    """Use at most this many cores within the block. The results do not depend on it.

    Args:
        count: one or more; None leaves the limit as it is.
    """
    if count is not None and count < 1:
        raise InputError(f"the number of cores must be at least 1, not {count}")
    token = _limit.set(count or _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)


def limited_environment(count: int) -> dict[str, str]:
    """The environment for a new process that may use this many cores, its libraries included."""
    return os.environ | dict.fromkeys((VARIABLE, *_LIBRARIES), str(count))


def spread(work: Callable[[Item], Value], items: Iterable[Item]) -> Iterator[Value]:
    """`map`, with the items worked on side by side. Spare cores are shared out among them.

    Threads show no progress bars. Call it within `single_thread`, if the work uses BLAS.
    """
    items, allowed = list(items), cores()
    workers = min(allowed, len(items))
    if workers < 2:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(workers, initializer=_limit.set, initargs=(allowed // workers,))
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)
