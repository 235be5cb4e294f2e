"""`kinefit.read`: any recording, told by its content first and its extension second."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from kinefit.errors import InputError
from kinefit.formats.arrays import serialization
from kinefit.formats.arrays.archive import read_npy, read_npz
from kinefit.formats.arrays.matlab import read_mat
from kinefit.formats.arrays.variables import array_tracks, frame_tracks, named_tracks
from kinefit.formats.c3d.header import KEY
from kinefit.formats.c3d.reader import read_c3d
from kinefit.formats.common.files import checked_size, naming
from kinefit.formats.common.preprocessing import Options, adjust, clean
from kinefit.formats.common.text import collected_notes
from kinefit.formats.common.tracks import Tracks
from kinefit.formats.opensim import trc
from kinefit.formats.tabular.generic import read_plain
from kinefit.formats.tabular.sheet import Sheet
from kinefit.formats.vendors import motive, nexus, qualisys
from kinefit.recording import Recording

_FORMATS = "give a C3D, TRC, CSV, TSV, MAT or NPZ recording"
_NOT_RECORDINGS = {
    ".amc": "joint angles of an ASF skeleton, not markers; see kinefit.formats.asf.read_amc",
    ".asf": "a skeleton with no motion or markers; see kinefit.formats.asf.read_amc",
    ".bvh": "an animated skeleton, not markers; see kinefit.formats.bvh.read_bvh",
    ".mot": f"OpenSim's joint angles or forces, not markers; {_FORMATS}",
    ".osim": f"an OpenSim model, not a recording; {_FORMATS}",
    ".json": f"JSON: image keypoints are for `kinefit lift`; otherwise {_FORMATS}",
    ".qtm": "Qualisys's own format; export it as C3D, TSV or MAT",
    ".tak": "Motive's own format; export it as C3D or CSV",
    **dict.fromkeys([".yaml", ".yml"], f"YAML, as a model or a rig is; {_FORMATS}"),
    **dict.fromkeys([".pkl", ".pickle"], "a pickle, which could run code; save it as NPZ or CSV"),
}
_TEXT_FORMATS = (
    (trc.is_trc, trc.read_trc),
    (motive.is_motive, motive.read_motive),
    (qualisys.is_qualisys, qualisys.read_qualisys),
    (nexus.is_nexus, nexus.read_nexus),
)


def read(
    source: Any,
    *,
    units: str | None = None,
    rate: float | None = None,
    subject: str | None = None,
    keep_all: bool = False,
    quaternions: str | None = None,
) -> Recording:
    """Read a recording into metres and seconds, with NaN for every gap.

    What was left out is in its `ignored`, and what was odd in its `warnings`.

    Args:
        source: a path (C3D, TRC, CSV, TSV, MAT, NPZ, NPY), a (frames, markers, 3) array, a dict
            of label -> (frames, 3), or a pandas frame with columns such as `time, A_x, A_y, A_z`.
        units: the source's unit of length ("mm", "cm", "dm", "m", "in" or "ft"), if it states
            none or the wrong one.
        rate: frames a second, if the source has no clock or the wrong one.
        subject: keep only the labels with this prefix, as "S1" picks `S1:LFHD`.
        keep_all: keep computed and near-empty points as markers.
        quaternions: "wxyz" or "xyzw", for quaternions whose columns do not name their order.

    Raises:
        InputError: with the file, the cause and the remedy.
    """
    options = Options(units, rate, subject, keep_all, quaternions)
    path = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    # Damaged files hold wild numbers, which the clean-up turns into gaps.
    with np.errstate(all="ignore"), nullcontext() if path is None else naming(path):
        found = _from_memory(source) if path is None else _from_file(path)
        if isinstance(found, Tracks):
            return clean(found, options, path)
        return adjust(found, options, path)


def _from_memory(source: Any) -> Tracks | Recording:
    if isinstance(source, Recording):
        return source
    if hasattr(source, "iloc") and hasattr(source, "columns"):
        return frame_tracks(source)
    if isinstance(source, Mapping):
        return named_tracks(source)
    if isinstance(source, list | tuple) or hasattr(source, "__array__"):
        return array_tracks(source)
    raise InputError(f"cannot read a {type(source).__name__}; give a path, an array or a frame")


def _from_file(path: str) -> Tracks | Recording:
    checked_size(path)
    extension = Path(path).suffix.lower()
    if extension in _NOT_RECORDINGS:
        raise InputError(f"this is {_NOT_RECORDINGS[extension]}")
    with open(path, "rb") as file:
        start = file.read(64)
    if start.startswith(b"\x93NUMPY"):
        return array_tracks(read_npy(path))
    if start.startswith(b"PK\x03\x04") or extension == ".npz":
        return _from_npz(path)
    if start.startswith(b"MATLAB") or (extension == ".mat" and b"\0" in start):
        return read_mat(path)
    is_binary = b"\0" in start and 0 < start[0] < 32
    if (is_binary and start[1:2] == bytes([KEY])) or extension == ".c3d":
        return read_c3d(path)
    return _from_text(path)


def _from_text(path: str) -> Tracks:
    with collected_notes() as notes:
        sheet = Sheet(path)
        readers = (reader for recognises, reader in _TEXT_FORMATS if recognises(sheet))
        tracks = next(readers, read_plain)(sheet)
    tracks.warnings += notes
    return tracks


def _from_npz(path: str) -> Tracks | Recording:
    arrays = read_npz(path)
    if serialization.INDEX not in arrays:
        return named_tracks(arrays)
    content = serialization.restore(arrays)
    if not isinstance(content, Recording):
        raise InputError("this is a saved estimate, not a recording; use kinefit.load_estimate")
    return content
