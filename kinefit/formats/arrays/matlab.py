"""MAT files: Qualisys exports, the matrix of Todorov's toolbox, and named arrays."""

import os
import subprocess
import sys
import tempfile

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.arrays import matlab_worker
from kinefit.formats.arrays.archive import read_npz, unpacked_limit
from kinefit.formats.arrays.variables import named_tracks
from kinefit.formats.common.files import FilePath, checked_size
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.vendors.qualisys import qualisys_tracks

_PATIENCE = 60.0  # seconds, and one more for each megabyte


def read_mat(path: FilePath) -> Tracks:
    """The tracks of a MAT file up to version 7."""
    variables = _variables(path)
    arranged = {name: _frames_first(values) for name, values in variables.items()}
    return qualisys_tracks(variables) or named_tracks(arranged)


def _frames_first(values: Array) -> Array:
    """MATLAB users, and the toolbox, often count frames along the last axis."""
    if values.ndim == 2 and values.shape[1] > 4:
        longer = values.shape[1] > values.shape[0]
        if min(values.shape) <= 4 or values.dtype.kind != "f":
            return values.T if longer else values
        # Neighbouring frames are more alike than neighbouring coordinates.
        down, across = (np.nan_to_num(np.abs(np.diff(values, axis=a))).mean() for a in (0, 1))
        return values.T if across < (2 if longer else 0.5) * down else values
    if values.ndim == 3 and values.shape[2] > 4 and 3 in values.shape[:2]:
        values = np.moveaxis(values, 2, 0) if values.shape[2] >= max(values.shape) else values
        return values if values.shape[2] == 3 else np.moveaxis(values, values.shape.index(3), 2)
    return values


def _variables(path: FilePath) -> dict[str, Array]:
    size = checked_size(path)
    with open(path, "rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise InputError("this MAT file is version 7.3 (HDF5); save it in MATLAB with -v7")
    limit = unpacked_limit(size)
    with tempfile.TemporaryDirectory() as folder:
        out = os.path.join(folder, "variables.npz")
        # -P keeps this folder's modules from shadowing the standard library's.
        command = [sys.executable, "-P", matlab_worker.__file__, os.fspath(path), out, str(limit)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_PATIENCE + size / 2**20)
        except subprocess.TimeoutExpired:
            raise InputError("the MAT file is damaged: reading it does not end") from None
        if done.returncode == matlab_worker.TOO_LARGE:
            raise InputError(f"it unpacks to over the limit of {limit >> 20:,} MB for its size")
        if done.returncode:
            cause = done.stdout.decode(errors="replace").strip() or "its reader crashed"
            raise InputError(f"this MAT file is damaged or cut off ({cause}); save it again")
        return {name[1:]: values for name, values in read_npz(out).items() if name[0] == "."}
