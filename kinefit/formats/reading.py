"""`kinefit.read`: any recording, whatever its format."""

import os
from typing import Any

from kinefit.formats.c3d import read_c3d
from kinefit.formats.cleanup import Options, clean
from kinefit.formats.files import naming
from kinefit.formats.sheet import Sheet
from kinefit.formats.trc import read_trc
from kinefit.recording import Recording


def read(
    source: Any,
    *,
    units: str | None = None,
    rate: float | None = None,
    subject: str | None = None,
    keep_all: bool = False,
    quaternions: str | None = None,
) -> Recording:
    """Read a recording into metres and seconds."""
    options = Options(units, rate, subject, keep_all, quaternions)
    path = os.fspath(source)
    with naming(path):
        tracks = read_c3d(path) if path.lower().endswith(".c3d") else read_trc(Sheet(path))
        return clean(tracks, options, path)
