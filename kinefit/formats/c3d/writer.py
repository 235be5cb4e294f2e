"""Writing C3D: Intel floats, with any number of markers and frames."""

import struct
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.c3d import header as layout
from kinefit.formats.c3d.header import BLOCK, KEY, Parameter
from kinefit.formats.c3d.original import Original
from kinefit.formats.c3d.parameters import MOST, parameter, section, text_lists
from kinefit.formats.c3d.reader import LARGEST_WORD
from kinefit.formats.common.files import FilePath
from kinefit.formats.common.units import METRES
from kinefit.recording import Recording

_SCALE = -0.01  # negative for floats; its size is the unit of residuals, in mm
_MISSING, _FILLED, _MEASURED = -1.0, 0.0, 1.0  # a sample's fourth word
_LATEST = 1 << 31  # frames
_WORDS_AT_ONCE = 1 << 20
_LONG_LABELS = 12345  # in the first block, says that its events have labels of four letters
_DEFAULTS = {
    "ANALOG:USED": parameter(0),
    "ANALOG:RATE": parameter(0.0),
    "ANALOG:GEN_SCALE": parameter(1.0),
    "FORCE_PLATFORM:USED": parameter(0),
}


def write_c3d(
    recording: Recording, file: BinaryIO, filled: Array | None, original: FilePath | None = None
) -> None:
    """Write the markers, in millimetres, or into a copy of the C3D file that they were read from.

    Filled samples get residual 0, which in C3D means "not measured".
    """
    rate, slots = _grid(recording.times)
    with ExitStack() as stack:
        source = None
        if original is not None:
            source = Original(original, stack.enter_context(open(original, "rb")), recording, rate)
            rate, slots = source.rate, np.rint((recording.times - recording.times[0]) * source.rate)
        first, frames = round(recording.times[0] * rate) + 1, int(slots[-1]) + 1
        first = first if 0 < first < _LATEST - frames else 1
        poses = source.poses() if source else b""
        file.write(_head(recording, source, rate, range(first, first + frames), bool(poses)))
        _write_frames(file, recording, slots.astype(int), filled, source)
    for rest in (b"", poses):
        file.write(rest)
        file.write(bytes(-file.tell() % BLOCK))


def _own_parameters(recording: Recording, start: float) -> dict[str, Parameter]:
    """The maker, and the events on a clock that begins at `start`. C3D has room for 255."""
    found = {"MANUFACTURER:SOFTWARE": parameter("kinefit")}
    if not 0 < len(events := recording.events) <= MOST:
        return found
    times = np.array([divmod(e.time - recording.times[0] + start, 60) for e in events], "<f4")
    found["EVENT:USED"] = parameter(len(events))
    found["EVENT:TIMES"] = Parameter(layout.FLOAT, (2, len(events)), times.tobytes())
    found |= text_lists("EVENT:LABELS", [event.label for event in events], True)
    return found | text_lists("EVENT:CONTEXTS", [event.context for event in events], True)


def _head(
    recording: Recording, source: Original | None, rate: float, numbers: range, has_poses: bool
) -> bytes:
    """The first block and the parameters."""
    labels = source.labels if source else recording.labels
    scale, analog = (
        (-abs(source.header.scale or _SCALE), source.header.analog) if source else (_SCALE, 0)
    )
    if len(labels) > LARGEST_WORD:
        raise InputError(f"C3D has no room for these {len(labels)} labels; write TRC or NPZ")
    own: dict[str, int | float | str | tuple[int, int]] = {
        "POINT:USED": len(labels),
        "POINT:FRAMES": min(len(numbers), LARGEST_WORD),
        "POINT:LONG_FRAMES": float(len(numbers)),
        "POINT:DATA_START": 0,
        "POINT:SCALE": float(scale),
        "POINT:RATE": float(rate),
        "POINT:UNITS": source.unit if source else "mm",
        "TRIAL:ACTUAL_START_FIELD": (numbers[0] & LARGEST_WORD, numbers[0] >> 16),
        "TRIAL:ACTUAL_END_FIELD": (numbers[-1] & LARGEST_WORD, numbers[-1] >> 16),
    }
    descriptions = source.descriptions() if source else [""] * len(labels)
    found: dict[str, Parameter] = {name: parameter(value) for name, value in own.items()}
    found |= text_lists("POINT:LABELS", labels) | text_lists(
        "POINT:DESCRIPTIONS", descriptions, True
    )
    carried = source.parameters() if source else _own_parameters(recording, (numbers[0] - 1) / rate)
    found |= {name: value for name, value in (_DEFAULTS | carried).items() if name not in found}
    groups = source.header.groups if source else {}
    if has_poses:
        found["ROTATION:DATA_START"] = parameter(0)
    start = len(section(found, groups)) // BLOCK + 2
    found["POINT:DATA_START"] = parameter(start)
    if has_poses:
        after = start - (-4 * len(numbers) * (4 * len(labels) + analog) // BLOCK)
        if after > LARGEST_WORD:
            raise InputError("C3D has no room for the segment poses after so many frames")
        found["ROTATION:DATA_START"] = parameter(after)
    # Past 16 bits only TRIAL has the clock; the header then counts from 1, so that all readers
    # find every frame.
    first = numbers[0] if numbers[-1] < LARGEST_WORD else 1
    last = min(first + len(numbers) - 1, LARGEST_WORD)
    samples = analog // max(1, int(source.header.number("ANALOG:USED"))) if source else 0
    words = (
        len(labels),
        analog & LARGEST_WORD,
        first,
        last,
        0,
        scale,
        start,
        samples & LARGEST_WORD,
        rate,
    )
    block = bytearray(struct.pack("<BB5HfHHf", 2, KEY, *words).ljust(BLOCK, b"\0"))
    if source and (events := source.events()):
        struct.pack_into("<HH", block, layout.EVENT_COUNT - 2, _LONG_LABELS, len(events))
        for i, (time, flag, label) in enumerate(events):
            struct.pack_into("<f", block, layout.EVENT_TIMES + 4 * i, time)
            struct.pack_into("1s", block, layout.EVENT_FLAGS + i, flag)
            struct.pack_into("4s", block, layout.EVENT_LABELS + 4 * i, label)
    return bytes(block) + section(found, groups)


def _write_frames(
    file: BinaryIO,
    recording: Recording,
    slots: Array,
    filled: Array | None,
    source: Original | None,
) -> None:
    labels = source.labels if source else recording.labels
    place = {label: i for i, label in enumerate(labels)}
    columns = np.array([place[label] for label in recording.labels])
    step = max(1, _WORDS_AT_ONCE // (4 * len(labels) + (source.header.analog if source else 0)))
    for start in range(0, slots[-1] + 1, step):
        count = min(step, slots[-1] + 1 - start)
        blank = np.full((count, len(labels), 4), np.nan), np.empty((count, 0))
        stored, analog = source.frames(start, count) if source else blank
        points = stored[:, source.places] if source else stored
        rows = slice(*np.searchsorted(slots, [start, start + count]))
        ours = np.ix_(slots[rows] - start, columns)
        samples = recording.positions[rows] * (1 / METRES[source.unit if source else "mm"])
        words = _words(samples, points[ours], stored[slots[rows] - start])
        points[:, columns] = np.nan
        points[..., :3][ours] = samples
        points[..., 3][ours] = np.where(False if filled is None else filled[rows], _FILLED, words)
        points[np.isnan(points[..., 0]) | (points[..., 3] < 0)] = (0, 0, 0, _MISSING)
        file.write(np.hstack([points.reshape(count, -1), analog]).astype("<f4").tobytes())


def _words(samples: Array, in_place: Array, stored: Array) -> Array:
    """Each sample's residual and cameras, which follow it if it now bears another label.

    Args:
        samples: (frames, markers, 3) what is written.
        in_place: (frames, markers, 4) what the original has under the same labels.
        stored: (frames, points, 4) all that it has.
    """
    words = in_place[..., 3].copy()
    moved = np.isfinite(samples[..., 0]) & (
        samples.astype("f4") != in_place[..., :3].astype("f4")
    ).any(axis=2)
    if moved.any() and (measured := stored[..., 3] > 0).any():
        # Complex numbers sort by their real parts first: here the frame, and then the place.
        keys = np.nonzero(measured)[0] + 1j * stored[measured, :3].astype("f4").sum(
            axis=1, dtype=float
        )
        wanted = np.nonzero(moved)[0] + 1j * samples[moved].astype("f4").sum(axis=1, dtype=float)
        order = np.argsort(keys)
        found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
        words[moved] = np.where(keys[found] == wanted, stored[measured, 3][found], words[moved])
    return np.where(words > 0, words, _MEASURED)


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
