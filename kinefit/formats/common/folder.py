"""A folder of results that changes all at once, or not at all."""

import json
import math
import os
import shutil
import signal
import tempfile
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
        with tempfile.TemporaryDirectory(prefix=".kinefit-", dir=out) as scratch:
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
    try:
        with tempfile.TemporaryFile(dir=nearest):
            pass
    except OSError as error:
        raise InputError(
            f"cannot write in {folder}: {error.strerror}; choose another --out"
        ) from error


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
