"""`kinefit.write`: a recording as a file that other programs open."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.formats.arrays.serialization import save_recording
from kinefit.formats.c3d.header import is_c3d
from kinefit.formats.c3d.writer import write_c3d
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.opensim.trc import write_trc
from kinefit.formats.tabular.tables import write_csv
from kinefit.recording import Recording

_EXTENSIONS = (".c3d", ".trc", ".csv", ".npz")


def write(
    recording: Recording,
    path: FilePath,
    *,
    filled: Array | Mapping[str, Array] | None = None,
    original: FilePath | None = None,
) -> None:
    """Write a recording atomically, in the format that the extension names.

    C3D and TRC hold the markers. CSV adds orientations and angles. NPZ holds everything.

    Args:
        recording: what to write; its positions are in metres.
        path: a file that ends in .c3d, .trc, .csv or .npz.
        filled: which samples were filled in, not measured: booleans of shape (frames, markers),
            or label -> (frames,). C3D gives them residual 0, and NPZ an array named `filled`.
        original: the file that the recording, or a stretch of it, was read from. If both are C3D,
            its analog channels, events, computed points and parameters are written too.
    """
    extension = Path(path).suffix.lower()
    with naming(path):
        if extension not in _EXTENSIONS:
            raise unknown("format to write", extension, _EXTENSIONS)
        if not recording.frames or (extension in (".c3d", ".trc") and not recording.labels):
            raise InputError("the recording has no marker positions to write")
        mask = _mask(recording, filled)
        if extension == ".npz":
            save_recording(recording, path, mask)
        elif extension == ".csv":
            write_csv(path, _columns(recording))
        else:
            with atomic_path(path) as scratch, open(scratch, "wb") as file:
                if extension == ".c3d":
                    write_c3d(recording, file, mask, original if _is_c3d(original) else None)
                else:
                    write_trc(recording, file, Path(path).name)


def _is_c3d(path: FilePath | None) -> bool:
    if path is None:
        return False
    with naming(path), open(path, "rb") as file:
        return is_c3d(file.read(64))


def _mask(recording: Recording, filled: Array | Mapping[str, Array] | None) -> Array | None:
    if filled is None:
        return None
    shape = recording.positions.shape[:2]
    if isinstance(filled, Mapping):
        for label in set(filled) - set(recording.labels):
            raise unknown("marker", label, recording.labels)
        columns = [filled.get(label, np.zeros(shape[0], bool)) for label in recording.labels]
        if any(np.shape(column) != shape[:1] for column in columns):
            raise InputError(f"filled needs {shape[0]} values for each label")
        filled = np.transpose(columns).reshape(shape)
    if np.shape(filled) != shape:
        raise InputError(f"filled has shape {np.shape(filled)}, but {shape} is needed")
    return np.asarray(filled, dtype=bool)


def _columns(recording: Recording) -> dict[str, Array]:
    """Columns whose names carry their units, so that the file reads back with no options."""
    columns = {"time": recording.times}
    for label, values in recording.channels("position").items():
        columns |= {f"{label}_{axis} (m)": values[:, i] for i, axis in enumerate("xyz")}
    for name, values in recording.orientations.items():
        columns |= {f"{name}_q{part}": values[:, i] for i, part in enumerate("wxyz")}
    return columns | {f"{name} (rad)": values for name, values in recording.angles.items()}
