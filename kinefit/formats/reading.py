"""`kinefit.read`: any recording, told by its content first and its extension second."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats import foreign
from kinefit.formats.arrays import serialization
from kinefit.formats.arrays.archive import read_npy, read_npz
from kinefit.formats.arrays.axes import array_tracks
from kinefit.formats.arrays.containers import HDF5_MARK, read_container
from kinefit.formats.arrays.dataframes import frame_tracks
from kinefit.formats.arrays.variables import named_tracks
from kinefit.formats.c3d.header import is_c3d
from kinefit.formats.c3d.reader import read_c3d
from kinefit.formats.common.files import checked_size, naming
from kinefit.formats.common.preprocessing import Options, adjust, clean
from kinefit.formats.common.takes import one_take
from kinefit.formats.common.text import collected_notes
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.opensim import sto, trc
from kinefit.formats.sensor_folder import read_sensor_folder
from kinefit.formats.tabular.generic import read_plain
from kinefit.formats.tabular.sheet import Sheet
from kinefit.formats.vendors import apdm, bts, motive, nexus, qualisys, xsens
from kinefit.recording import Recording

_TAKEN_AT_THEIR_WORD = (".amc", ".asf", ".bvh", ".mot", ".osim", ".json", ".yaml", ".yml")
_TEXT_FORMATS = (
    (sto.is_sto, sto.read_sto),
    (trc.is_trc, trc.read_trc),
    (motive.is_motive, motive.read_motive),
    (qualisys.is_qualisys, qualisys.read_qualisys),
    (nexus.is_nexus, nexus.read_nexus),
    (xsens.is_xsens, xsens.read_xsens),
    (apdm.is_apdm, apdm.read_apdm),
)


def read(
    source: Any,
    *,
    units: str | None = None,
    rate: float | None = None,
    subject: str | None = None,
    keep_all: bool = False,
    quaternions: str | None = None,
    take: str | int | None = None,
) -> Recording:
    """Read a recording into metres and seconds, with NaN for every gap.

    What was left out is in its `ignored`, and what was odd in its `warnings`.

    Args:
        source: a path (C3D, TRC, TDF, CSV, TSV, MAT, HDF5, NPZ, NPY), a folder with a file
            for each inertial sensor, a (frames, markers, 3) array, a dict of label ->
            (frames, 3), or a pandas frame with columns such as `time, A_x, A_y, A_z`.
        units: the source's unit of length ("mm", "cm", "dm", "m", "in" or "ft"), if it states
            none or the wrong one.
        rate: frames a second, if the source has no clock or the wrong one.
        subject: keep only the labels with this prefix, as "S1" picks `S1:LFHD`.
        keep_all: keep computed and near-empty points as markers.
        quaternions: "wxyz" or "xyzw", for quaternions whose columns do not name their order.
        take: the name, or the number from 1, of one of a file's several takes or arrays.

    Returns:
        The recording, in the source's own axes.

    Raises:
        InputError: with the file, the cause and the remedy.
    """
    options = Options(units, rate, subject, keep_all, quaternions)
    take = None if take is None else str(take)
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    # Damaged files hold wild numbers, which the clean-up turns into gaps.
    with np.errstate(all="ignore"), nullcontext() if path is None else naming(path):
        if path is not None and os.path.isdir(path):
            return read_sensor_folder(path, options, take, _from_file)
        found = _from_memory(source, take) if path is None else _from_file(path, take)
        if isinstance(found, Tracks):
            return clean(one_take(found, take), options, path)
        return adjust(found, options, path)


def _from_memory(source: Any, take: str | None) -> Tracks | Recording:
    if isinstance(source, Recording):
        return source
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return frame_tracks(source, take)
    if isinstance(source, Mapping):
        return named_tracks(source, take)
    if isinstance(source, list | tuple) or hasattr(source, "__array__"):
        return array_tracks(source)
    raise InputError(f"cannot read a {type(source).__name__}; give a path, an array or a frame")


def _from_file(path: str, take: str | None) -> Tracks | Recording:
    checked_size(path)
    extension = Path(path).suffix.lower()
    with open(path, "rb") as file:
        start = file.read(1024)
    named = foreign.by_extension(extension[1:])
    if what := named if extension in _TAKEN_AT_THEIR_WORD else foreign.by_content(start):
        raise InputError(f"this is {'not a C3D file but ' * (extension == '.c3d')}{what}")
    try:
        return _by_content(path, start[:64], extension, take)
    except InputError as error:
        if named is None or "--take" in str(error):
            raise
        raise InputError(f"this is {named}") from None


def _by_content(path: str, start: bytes, extension: str, take: str | None) -> Tracks | Recording:
    if start.startswith(b"\x93NUMPY"):
        return array_tracks(read_npy(path))
    if start.startswith(b"PK\x03\x04") or extension == ".npz":
        return _from_arrays(read_npz(path), take)
    if start.startswith(b"MATLAB") or (extension == ".mat" and b"\0" in start):
        return _from_arrays(read_container(path), take, matlab=True)
    if start.startswith(HDF5_MARK):
        return _from_arrays(read_container(path), take)
    if start.startswith(bts.TDF_MARK):
        return bts.read_tdf(path, take)
    if is_c3d(start) or extension == ".c3d":
        return read_c3d(path)
    return _from_text(path, take)


def _from_text(path: str, take: str | None) -> Tracks:
    with collected_notes() as notes:
        sheet = Sheet(path, take=take)
        readers = (reader for recognises, reader in _TEXT_FORMATS if recognises(sheet))
        tracks = next(readers, read_plain)(sheet)
    tracks.warnings += notes
    return tracks


def _from_arrays(
    arrays: Mapping[str, Array], take: str | None, matlab: bool = False
) -> Tracks | Recording:
    if take is None and (what := foreign.by_arrays(arrays)):
        raise InputError(f"this is {what}")
    if serialization.INDEX not in arrays:
        return qualisys.qualisys_tracks(arrays, take) or named_tracks(arrays, take, matlab)
    content = serialization.restore(arrays)
    if not isinstance(content, Recording):
        raise InputError("this is a saved estimate, not a recording; use kinefit.load_estimate")
    return content
