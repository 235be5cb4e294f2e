"""MAT and HDF5 files as named arrays, opened in a process of their own and within limits."""

import os
import subprocess
import sys
import tempfile

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.arrays import worker
from kinefit.formats.arrays.archive import read_npz
from kinefit.formats.common.files import FilePath, checked_size, naming, too_large, unpacked_limit

HDF5_MARK = b"\x89HDF\r\n\x1a\n"

_PATIENCE = 60.0  # seconds, and one more for each megabyte


def read_container(path: FilePath) -> dict[str, Array]:
    """Every numeric and text array of an HDF5 file, or of a MAT file of any version.

    Returns:
        Name -> array, with text as `str`. A nested name is joined by dots, as `group.tracks`, and
        an HDF5 attribute is `group.tracks@units`. Nothing is unpickled.

    Raises:
        InputError: if the file is damaged, is past a limit, or leads to another file.
    """
    size = checked_size(path)
    limit = unpacked_limit(size)
    with naming(path), tempfile.TemporaryDirectory() as folder:
        target = os.path.join(folder, "variables.npz")
        # -P keeps this folder's modules from shadowing the standard library's.
        command = [sys.executable, "-P", worker.__file__, os.fspath(path), target, str(limit)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_PATIENCE + size / 2**20)
        except subprocess.TimeoutExpired:
            raise InputError("the file is damaged: reading it does not end") from None
        cause = done.stdout.decode(errors="replace").strip() or "its reader crashed"
        if done.returncode == worker.TOO_LARGE:
            raise too_large(limit)
        if done.returncode == worker.REFUSED:
            raise InputError(cause)
        if done.returncode:
            remedy = ", with -v7 or -v7.3" if os.fspath(path).lower().endswith(".mat") else ""
            raise InputError(f"the file is damaged or cut off ({cause}); save it again{remedy}")
        arrays = read_npz(target)
    return {name: arrays[f"arr_{i}"] for i, name in enumerate(arrays["names"].tolist())}
