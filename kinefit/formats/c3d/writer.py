"""Writing C3D: Intel floats in millimetres, with any number of markers and frames."""

import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.c3d.header import BLOCK, FLOAT, INTEGER, INTEL, KEY, TEXT
from kinefit.formats.c3d.reader import LARGEST_WORD
from kinefit.recording import Recording

_SCALE = -0.01  # negative for floats; its size is the unit of residuals, in mm
_MISSING, _FILLED, _MEASURED = -1.0, 0.0, 1.0  # a sample's fourth word
_MOST = 255  # entries in one parameter, and blocks of parameters
_LONGEST_LABEL = 127  # bytes, so that a parameter's size fits a signed word
_FRAMES_AT_ONCE = 4096

Value = int | float | str | Sequence[str] | tuple[int, int]


def write_c3d(recording: Recording, file: BinaryIO, filled: Array | None) -> None:
    """Write the markers. Filled samples get residual 0, which in C3D means "not measured"."""
    rate, slots = _grid(recording.times)
    frames, markers = int(slots[-1]) + 1, len(recording.labels)
    first = round(recording.times[0] * rate) + 1
    if first < 1 or first + frames > LARGEST_WORD:
        first = 1
    last = first + frames - 1
    blocks = len(_parameters(recording.labels, rate, first, last, start=0)) // BLOCK
    words = (markers, 0, first, min(last, LARGEST_WORD), 0, _SCALE, blocks + 2, 0, rate)
    file.write(struct.pack("<BB5HfHHf", 2, KEY, *words).ljust(BLOCK, b"\0"))
    file.write(_parameters(recording.labels, rate, first, last, start=blocks + 2))
    for start in range(0, frames, _FRAMES_AT_ONCE):
        block = np.full((min(_FRAMES_AT_ONCE, frames - start), markers, 4), np.nan, dtype="<f4")
        rows = slice(*np.searchsorted(slots, [start, start + len(block)]))
        places = slots[rows] - start
        block[places, :, :3] = 1000 * recording.positions[rows]
        block[places, :, 3] = np.where(
            False if filled is None else filled[rows], _FILLED, _MEASURED
        )
        block[np.isnan(block[..., 0])] = (0, 0, 0, _MISSING)
        file.write(block.tobytes())
    file.write(bytes(-file.tell() % BLOCK))


def _grid(times: Array) -> tuple[float, Array]:
    """C3D has one rate and no times: that rate, and each frame's place. Dropped frames are gaps."""
    if len(times) == 1:
        return 1.0, np.zeros(1, dtype=int)
    steps = np.diff(times)
    for counts in (np.ones(len(steps)), np.rint(steps / np.median(steps))):
        slots = np.concatenate([[0], np.cumsum(counts)])
        rate = slots[-1] / (times[-1] - times[0])
        on_time = np.abs((times - times[0]) * rate - slots).max() < 0.25
        if on_time and counts.all() and slots[-1] < 10 * len(times):
            return float(rate), slots.astype(int)
    raise InputError("C3D cannot hold uneven time steps; write TRC, CSV or NPZ instead")


def _parameters(labels: Sequence[str], rate: float, first: int, last: int, start: int) -> bytes:
    frames = last - first + 1
    point: dict[str, Value] = {
        "USED": len(labels),
        "FRAMES": min(frames, LARGEST_WORD),
        "LONG_FRAMES": float(frames),
        "DATA_START": start,
        "SCALE": _SCALE,
        "RATE": rate,
        "UNITS": "mm",
    }
    for part, at in enumerate(range(0, len(labels), _MOST), 1):
        suffix = str(part) if part > 1 else ""
        point[f"LABELS{suffix}"] = list(labels[at : at + _MOST])
        point[f"DESCRIPTIONS{suffix}"] = [""] * len(labels[at : at + _MOST])
    groups: dict[str, dict[str, Value]] = {
        "POINT": point,
        "ANALOG": {"USED": 0, "RATE": 0.0, "GEN_SCALE": 1.0},
        "FORCE_PLATFORM": {"USED": 0},
        "TRIAL": {
            "ACTUAL_START_FIELD": (first & LARGEST_WORD, first >> 16),
            "ACTUAL_END_FIELD": (last & LARGEST_WORD, last >> 16),
        },
        "MANUFACTURER": {"SOFTWARE": "kinefit"},
    }
    records = b""
    for number, (group, parameters) in enumerate(groups.items(), 1):
        records += _record(group, -number, b"")
        records += b"".join(_record(n, number, _encoded(value)) for n, value in parameters.items())
    blocks = (len(records) + 6) // BLOCK + 1
    if blocks > _MOST:
        raise InputError(f"C3D has no room for these {len(labels)} labels; write TRC or NPZ")
    return (bytes([1, KEY, blocks, INTEL]) + records).ljust(blocks * BLOCK, b"\0")


def _record(name: str, group: int, body: bytes) -> bytes:
    """The name, the distance to the next record, the body, and an empty description."""
    link = struct.pack("<H", len(body) + 3)
    return struct.pack("bb", len(name), group) + name.encode() + link + body + b"\0"


def _encoded(value: Value) -> bytes:
    if isinstance(value, int):
        return struct.pack("<bBH", INTEGER, 0, value)
    if isinstance(value, float):
        return struct.pack("<bBf", FLOAT, 0, value)
    if isinstance(value, tuple):
        return struct.pack("<bBBHH", INTEGER, 1, 2, *value)
    if isinstance(value, str):
        return struct.pack("bBB", TEXT, 1, len(value)) + value.encode()
    entries = [entry.encode() for entry in value]
    width = max(1, *map(len, entries))
    if width > _LONGEST_LABEL:
        raise InputError(f"a C3D label holds at most {_LONGEST_LABEL} bytes; shorten the labels")
    padded = b"".join(entry.ljust(width) for entry in entries)
    return struct.pack("bBBB", TEXT, 2, width, len(entries)) + padded
