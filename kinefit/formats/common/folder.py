"""A folder of results that changes all at once, or not at all."""

import json
import math
import os
import re
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

import kinefit
from kinefit.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.json"
OPENSIM = "opensim"  # the one folder within a trial's results
_SCRATCH, _LOCK = ".kinefit-", "lock"

Place = str | os.PathLike[str]


def check_folder(out: Place, names: Iterable[Place] = (), inputs: Iterable[Place] = ()) -> None:
    """Refuse a folder in which files of these names cannot be written, or would replace inputs."""
    if not os.fspath(out):
        raise InputError("the name of the output folder is empty; give one, or . for this folder")
    inputs = list(inputs)
    targets = [Path(out, name) for name in names]
    for folder in {Path(out), *(target.parent for target in targets)}:
        _check_writable(folder)
    for target in targets:
        if target.is_dir():
            raise InputError(f"{target} is a folder, where a result belongs; choose another --out")
        if _among(target, inputs):
            raise InputError(
                f"{target} is an input, and a result would replace it; choose another --out"
            )


@contextmanager
def staged(out: Place, inputs: Iterable[Place] = ()) -> Iterator[Path]:
    """Yield an empty folder whose files move into `out` if the block succeeds.

    They replace the results that an earlier run listed in its summaries. Other files, and the
    `inputs`, are left alone. After a failure or an interruption `out` is as it was.
    """
    check_folder(out)
    out, inputs = Path(out), list(inputs)
    with _exit_on_termination(), ExitStack() as undo:
        _make_folder(out, undo)
        _clear_abandoned(out)
        with _naming_failures(out), _scratch_folder(out) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            new.mkdir()
            old.mkdir()
            yield new
            names = _files(new)
            check_folder(out, names, inputs)
            stale = [name for name in _earlier_results(out) if not _among(out / name, inputs)]
            _swap(out, new, old, names, stale)
        undo.pop_all()
    for folder in sorted({(out / name).parent for name in stale} - {out}, reverse=True):
        _remove_if_empty(folder)


def write_summary(folder: Path, content: Mapping[str, Any], root: Path | None = None) -> None:
    """Write `folder`/summary.json as strict JSON, with null for NaN and infinity.

    Call it last: it lists the files beside it, so that the next run can clear them away.
    A trial's folder lies in `root`, whose own files it shares.
    """
    root = root or folder
    files = {*folder.iterdir(), *folder.glob(f"{OPENSIM}/*"), *root.iterdir(), folder / SUMMARY}
    summary = {
        "format_version": FORMAT_VERSION,
        "kinefit_version": kinefit.__version__,
        **content,
        "files": sorted(path.relative_to(root).as_posix() for path in files if not path.is_dir()),
    }
    text = json.dumps(plain_json(summary), indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def plain_json(value: Any) -> Any:
    """Nested values as the types that strict JSON has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"cannot write in {folder}: {nearest} is a file; choose another --out")
    # Not by `tempfile`, which on Windows tries other names for hours where writing is denied.
    probe = nearest / f"{_SCRATCH}{secrets.token_hex(6)}"
    try:
        probe.touch(exist_ok=False)
        probe.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write in {folder}: {error.strerror}; choose another --out"
        ) from error


@contextmanager
def _naming_failures(out: Path) -> Iterator[None]:
    """Name the result that could not be written, and not its copy in the scratch folder."""
    staging = re.compile(rf"{re.escape(_SCRATCH)}\w+[/\\]new[/\\]")
    try:
        yield
    except InputError as error:
        error.args = (staging.sub("", str(error)),)
        raise
    except OSError as error:
        if error.errno is not None:
            error.filename = staging.sub("", str(error.filename or out))
        raise


@contextmanager
def _scratch_folder(out: Path) -> Iterator[Path]:
    """A hidden folder in `out`, locked for as long as this process uses it.

    One from `tempfile` is its owner's alone, and on Windows files stay so when they are moved out.
    """
    scratch = out / f"{_SCRATCH}{secrets.token_hex(6)}"
    scratch.mkdir()
    try:
        with open(scratch / _LOCK, "wb") as lock:
            _take_lock(lock.fileno())
            yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _clear_abandoned(out: Path) -> None:
    """Remove the scratch folders of runs that were killed, whose locks the system has released."""
    for scratch in out.glob(f"{_SCRATCH}*/new"):
        with suppress(OSError):
            with open(scratch.with_name(_LOCK), "ab") as lock:
                abandoned = _take_lock(lock.fileno())
            if abandoned:
                shutil.rmtree(scratch.parent)


def _take_lock(file: int) -> bool:
    """Whether this open file could be locked. It cannot on a file system that has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _among(path: Path, others: list[Place]) -> bool:
    return path.exists() and any(os.path.exists(o) and path.samefile(o) for o in others)


def _files(folder: Path) -> list[Path]:
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if not path.is_dir())


def _earlier_results(out: Path) -> set[Path]:
    """The files that summaries list. One that was moved, or is another run's, lists nothing."""
    results: set[Path] = set()
    for summary in [out / SUMMARY, *out.glob(f"*/{SUMMARY}")]:
        with suppress(OSError, ValueError, KeyError, TypeError):
            content = json.loads(summary.read_bytes())
            names = {Path(name) for name in content["files"]}
            own = summary.relative_to(out)
            if "kinefit_version" in content and own in names:
                folders = (own.parent, own.parent / OPENSIM, Path())
                beside = {name for name in names if name.parent in folders}
                results |= {name for name in beside if (out / name).is_file()}
    return results


def _swap(out: Path, new: Path, old: Path, names: list[Path], stale: list[Path]) -> None:
    """Set the old files aside and move the new ones in. Each step is undone on failure."""
    with ExitStack() as undo:
        for number, name in enumerate({*names, *stale}):
            _move(out / name, old / str(number), undo)
        for name in names:
            _make_folder((out / name).parent, undo)
            _move(new / name, out / name, undo)
        undo.pop_all()


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    def move_back() -> None:
        if not os.path.lexists(source):
            shutil.move(target, source)

    if os.path.lexists(source):
        undo.callback(move_back)
        shutil.move(source, target)


def _make_folder(folder: Path, undo: ExitStack) -> None:
    for path in reversed((folder, *folder.parents)):
        if not path.exists():
            undo.callback(_remove_if_empty, path)
            path.mkdir(exist_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _exit_on_termination() -> Iterator[None]:
    """Turn a scheduler's SIGTERM into an exception, so that the undoing runs."""

    def leave(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
