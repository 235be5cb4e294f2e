"""The decorator that compiles kernels, and where the compiled code is kept."""

import functools
import gc
import hashlib
import logging
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import is_dataclass
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.typing.templates import infer_global
from numba.extending import is_jitted, typeof_impl
from threadpoolctl import ThreadpoolController

from kinefit.caching import check_cache_of
from kinefit.parallel import cores, limited_environment
from kinefit.references import pass_by_reference

try:
    from kinefit.linking import SelfContainedCompiler

    _LINKING = {"pipeline_class": SelfContainedCompiler}
except ImportError:
    _LINKING = {}

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything that lets loops vectorise, but not the assumption that NaN never occurs.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing. Passing it bundles of arrays costs nothing."""
    root = _cache_root()
    before = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    if root is not None:
        numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))  # type: ignore[attr-defined]
    try:
        compiled = _jit(function, cache=root is not None, nogil=True)
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]
    check_cache_of(compiled)
    compiled.inner = _inner(function)  # what other kernels call
    typeof_impl.register(type(compiled), _type_in_kernels)
    return cast(Function, compiled)


def inner_kernel(function: Function) -> Function:
    """A `kernel` for other kernels to call. It compiles sooner; from Python it runs uncompiled."""
    # Unlike `register_jitable`, this compiles once, whatever the options of its callers.
    function.compiled = compiled = _inner(function)  # type: ignore[attr-defined]
    infer_global(function, numba.types.Dispatcher(compiled))
    return function


@contextmanager
def compiling_beside(program: str) -> Iterator[None]:
    """If kernels have to be compiled in this block, let a spare core run that module meanwhile."""
    _NOTICE.program = program if cores() > 1 and _cache_root() else None
    try:
        yield
    finally:
        if _NOTICE.helper is not None:
            _NOTICE.helper.terminate()  # the cache's files are written whole or not at all
            _NOTICE.helper.wait()
        _NOTICE.program = _NOTICE.helper = None


def single_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread within this block: small matrices are slower on several."""
    return _thread_pools().limit(limits=1)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads the second BLAS, so that it is limited too)

    return ThreadpoolController()


def _type_in_kernels(dispatcher: Any, _: Any) -> Any:
    return getattr(dispatcher, "inner", dispatcher)._numba_type_


def _inner(function: Callable[..., Any]) -> Any:
    """numba would compile it again for each constant that it is called with."""
    compiled = _jit(function, no_cpython_wrapper=True)
    if template := getattr(compiled, "get_call_template", None):
        plain = numba.types.unliteral
        compiled.get_call_template = lambda given, named: template(tuple(map(plain, given)), named)
    return compiled


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    if is_dataclass(tuning := function.__globals__.get("TUNING")):  # read as a module's constants
        typeof_impl.register(type(tuning), lambda value, _: numba.types.Module(value))
    for kind in function.__globals__.values():
        if isinstance(kind, type) and hasattr(kind, "_fields"):
            pass_by_reference(kind)
    options |= {"fastmath": _FAST_MATH, "error_model": "numpy", **_LINKING}
    options |= {"no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(function, **options)


@functools.cache
def _fingerprint(module_name: str) -> str:
    """A hash of a module, the `TUNING` that it reads, and those whose kernels or bundles it uses.

    numba notices a change to a kernel's own file only, and would keep stale callees.
    """
    module = sys.modules[module_name]
    used = {
        item.__module__
        for item in vars(module).values()
        if is_jitted(item)
        or getattr(item, "__module__", None) == "kinefit.lanes"
        or (isinstance(item, FunctionType) and hasattr(item, "compiled"))
        or (isinstance(item, type) and hasattr(item, "_fields"))
    }
    source = Path(module.__file__ or __file__).read_text(encoding="utf-8")
    tuned = [getattr(module.TUNING, name) for name in re.findall(r"\bTUNING\.(\w+)", source)]
    digest = hashlib.sha256(f"{source}{tuned}".encode())
    for builder in ("compiled.py", "linking.py", "references.py"):
        digest.update(Path(__file__).with_name(builder).read_bytes())
    for name in sorted(used - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:16]


@functools.cache
def _cache_root() -> Path | None:
    """The first usable cache folder. It is never in the install, which may be read-only."""
    user = os.getuid() if hasattr(os, "getuid") else None
    chosen = os.environ.get("KINEFIT_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = [Path(chosen)] if chosen else []
    folders += [Path(home, "kinefit"), Path(tempfile.gettempdir(), f"kinefit-{user}")]
    for folder in folders:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Cached kernels are code, so another user's folder is used only when named.
            ours = user is None or folder.stat().st_uid == user or str(folder) == chosen
            if ours and os.access(folder, os.W_OK):
                return folder / "kernels"
        except OSError:
            continue
    return None


class _CompilationNotice(event.Listener):
    """Says, once, why the first run is slow, and does what shortens it."""

    said, depth, collecting = False, 0, False
    program: str | None = None  # for `compiling_beside`
    helper: subprocess.Popen[bytes] | None = None

    def on_start(self, started: Any) -> None:
        self.depth += 1
        if self.depth == 1:  # the compiler makes so many objects that collecting them is slow
            self.collecting = gc.isenabled()
            gc.disable()
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith(("kinefit.", "estimators.")):
            self.said = True
            logging.getLogger("kinefit").warning(
                "Compiling kernels for this machine. This takes half a minute or so, once."
            )
            if self.program:
                paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
                self.helper = subprocess.Popen(
                    [sys.executable, "-P", "-m", self.program],
                    env=limited_environment(1) | paths,
                    stderr=subprocess.DEVNULL,
                )

    def on_end(self, ended: Any) -> None:
        self.depth -= 1
        if not self.depth and self.collecting:
            gc.enable()


_NOTICE = _CompilationNotice()
event.register("numba:compile", _NOTICE)
