"""TDF, the binary format of BTS Bioengineering: a table of blocks, one of which holds markers."""

import struct
from typing import BinaryIO

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.files import (
    FilePath,
    check_count,
    checked_size,
    cut_off,
    too_large,
    unpacked_limit,
)
from kinefit.formats.common.takes import choose_take
from kinefit.formats.common.text import decode
from kinefit.formats.common.tracks import Tracks

TDF_MARK = bytes.fromhex("824b6041d31184ca6000b6ac16680c08")
MOST_BLOCKS, MOST_MARKERS = 1000, 100_000

_HEADER = "<16xIi40x"  # version, blocks
_ENTRY = "<IIII272x"  # kind, layout, offset, size
_MARKERS = "<iifi64x"  # frames, rate, start time, markers; then the calibrated volume
_DATA_3D = 5
_BY_TRACK, _BY_FRAME, _WITH_LINKS = (1, 2), (3, 4), (1, 3)  # layouts
_LABEL = 256  # bytes


class _Block:
    """Reads on through one stretch of a file, and never past its end."""

    def __init__(self, file: BinaryIO, start: int, size: int, where: str) -> None:
        self.file, self.left, self.where = file, size, where
        file.seek(start)

    def read(self, count: int) -> bytes:
        if not 0 <= count <= self.left:
            raise cut_off(f"inside its {self.where}, or these are damaged")
        self.left -= count
        return self.file.read(count)

    def unpack(self, form: str) -> tuple:
        return struct.unpack(form, self.read(struct.calcsize(form)))

    def label(self) -> str:
        return decode(self.read(_LABEL).split(b"\0")[0])

    def points(self, count: int) -> Array:
        return np.frombuffer(self.read(12 * count), "<f4").reshape(count, 3)


def read_tdf(path: FilePath, take: str | None) -> Tracks:
    """The markers of a TDF file, which are always in metres. Forces and EMG are skipped."""
    size = checked_size(path)
    with open(path, "rb") as file:
        table = _Block(file, 0, size, "header and its table of blocks")
        _, count = table.unpack(_HEADER)
        if count > MOST_BLOCKS:
            raise InputError(f"it lists {count:,} blocks, over the limit of {MOST_BLOCKS:,}")
        entries = [table.unpack(_ENTRY) for _ in range(count)]
        found = [entry[1:] for entry in entries if entry[0] == _DATA_3D]
        if not found:
            raise InputError("this BTS TDF file holds no 3D markers; track them, and save it again")
        names = [str(i + 1) for i in range(len(found))]
        chosen = choose_take(names, take if len(found) > 1 else None, "blocks of markers")
        layout, start, _ = found[chosen]
        tracks = _markers(
            _Block(file, start, size - start, "markers"), layout, unpacked_limit(size)
        )
    tracks.take = names[chosen] if len(found) > 1 else None
    return tracks


def _markers(block: _Block, layout: int, limit: int) -> Tracks:
    frames, rate, start, count = block.unpack(_MARKERS)
    if layout not in _BY_TRACK + _BY_FRAME or min(frames, count) < 0:
        raise InputError("its block of markers is damaged, or of an unknown kind; export it as C3D")
    if count > MOST_MARKERS:
        raise InputError(f"it lists {count:,} markers, over the limit of {MOST_MARKERS:,}")
    check_count(3 * frames * count)
    if 24 * frames * max(count, 1) > limit:
        raise too_large(limit)
    if layout in _WITH_LINKS:
        block.read(8 * block.unpack("<i4x")[0])
    if layout in _BY_FRAME:
        labels = [block.label() for _ in range(count)]
        positions = block.points(frames * count).astype(float).reshape(frames, count, 3)
    else:
        positions = np.full((frames, count, 3), np.nan)
        labels = [_read_track(block, positions[:, i]) for i in range(count)]
    numbers = np.arange(frames) + (round(start * rate) if 0 < start < 1e9 else 0)
    return Tracks(labels, positions, units="m", rate=rate, numbers=numbers)


def _read_track(block: _Block, track: Array) -> str:
    """Fill in the stretches in which one marker was seen, and return its label."""
    label = block.label()
    stretches = np.frombuffer(block.read(8 * block.unpack("<i4x")[0]), "<i4").reshape(-1, 2)
    for first, length in stretches.tolist():
        if not 0 <= first <= first + length <= len(track):
            raise InputError(f"the track of {label[:40]!r} is damaged: it runs past the last frame")
        track[first : first + length] = block.points(length)
    return label
