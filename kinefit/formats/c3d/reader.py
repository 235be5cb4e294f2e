"""Reading C3D: points in all six encodings, the poses of a ROTATION group, events and force plates.

Frames are decoded a block at a time straight into the result. Of the analog channels, only those
of force plates are kept.
"""

import math
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.c3d.header import BLOCK, FLOAT, Header, read_header
from kinefit.formats.c3d.plates import plate_channels, read_plates
from kinefit.formats.common.attachments import Attachments
from kinefit.formats.common.files import FilePath, check_count, checked_size, cut_off
from kinefit.formats.common.text import decode
from kinefit.formats.common.tracks import Tracks, padded, quaternions_of
from kinefit.formats.common.virtual_markers import without_residual
from kinefit.labels import split_label
from kinefit.recording import Mark

LARGEST_WORD = 0xFFFF

_READ_BYTES = 4 << 20
POSE_BYTES = 17 * 4  # a 4 x 4 matrix by columns, and a reliability
_NOT_MARKERS = {
    "ANGLES": "an angle",
    "FORCES": "a force",
    "MOMENTS": "a moment",
    "POWERS": "a power",
    "SCALARS": "a scalar",
    "REACTIONS": "a reaction",
    "MODELED_MARKERS": "a modelled point",
    "VIRTUAL": "a virtual point",
}


def read_c3d(path: FilePath) -> Tracks:
    """All that a recording keeps of a C3D file."""
    size = checked_size(path)
    with open(path, "rb") as file:
        header, frames, claimed, warnings = survey(file, size)
        positions, seen, measured = _read_points(file, header, frames)
        labels = padded(header.texts("POINT:LABELS"), header.points)
        tracks = Tracks(
            labels,
            positions,
            units=next(iter(header.texts("POINT:UNITS")), None),
            rate=header.rate,
            numbers=np.arange(frames) + first_number(header),
            claimed=claimed,
            computed=without_residual(labels, seen, measured) | _declared(header, labels),
            warnings=warnings,
            usual_units="mm",
        )
        _add_poses(file, header, size, tracks)
        first = first_number(header)
        start = first / header.rate if header.rate > 0 else 0.0
        plates, tracks.ignored = read_plates(header, _read_analog(file, header, frames), start)
        tracks.attachments = Attachments(header.rate, first + 1, _events(header), plates)
    return tracks


def survey(file: BinaryIO, size: int) -> tuple[Header, int, int, list[str]]:
    """The header, made consistent; the frames that the file holds, and claims; and warnings."""
    header = read_header(file)
    warnings = _reconcile(header, size)
    frames, claimed = _count_frames(file, header, size)
    check_count(3 * frames * header.points)
    return header, frames, claimed, warnings


def read_words(file: BinaryIO, header: Header, first: int, count: int) -> Array:
    """(count, words) some frames as they are stored: four words a point, then the analog ones."""
    each = _frame_bytes(header)
    decode = header.processor.floats if header.scale < 0 else header.processor.integers
    file.seek(BLOCK * (header.start - 1) + first * each)
    return decode(file.read(each * count)).reshape(count, 4 * header.points + header.analog)


def frames_at_once(header: Header) -> int:
    """How many frames to hold as words."""
    return max(1, _READ_BYTES // max(_frame_bytes(header), 1))


def _reconcile(header: Header, size: int) -> list[str]:
    """Settle what both the header and the parameters state. The header lays out the frames."""
    warnings = []
    scale, rate = header.number("POINT:SCALE"), header.number("POINT:RATE")
    if not (header.scale and math.isfinite(header.scale)):
        header.scale = scale
    elif header.scale > 0 and scale and not math.isclose(scale, header.scale, rel_tol=1e-4):
        warnings.append(
            f"the header's scale is {header.scale:g} but POINT:SCALE is {scale:g}; the header's "
            "is used, so check the size of the subject"
        )
    if rate > 0 and header.rate > 0 and not math.isclose(rate, header.rate, rel_tol=1e-4):
        warnings.append(
            f"the header says {header.rate:g} Hz but POINT:RATE says {rate:g} Hz, which is used. "
            "To overrule it, give --rate"
        )
    header.rate = rate if rate > 0 else header.rate
    if header.start < 2:
        header.start = int(header.number("POINT:DATA_START"))
    if header.start < 2 or (header.points and not header.scale):
        raise InputError("the C3D header is damaged: it has no scale or no start. Export it again")
    if BLOCK * (header.start - 1) > size:
        raise cut_off("inside its header")
    return warnings + _reconcile_counts(header, size)


def _reconcile_counts(header: Header, size: int) -> list[str]:
    """Take the parameters' counts of points and analog samples if only they fill the file."""
    analog = header.number("ANALOG:USED") * header.number("ANALOG:RATE") / max(header.rate, 1)
    analog = round(analog) if 0 <= analog < size else header.analog
    if analog % (LARGEST_WORD + 1) == header.analog:
        header.analog = analog
    frames = _claimed_frames(header, 0)

    def fills(layout: Header) -> bool:
        return 0 <= size - BLOCK * (layout.start - 1) - frames * _frame_bytes(layout) <= BLOCK

    points = int(header.number("POINT:USED"))
    counts = [(header.points, analog), (points, header.analog), (points, analog)]
    for other in (replace(header, points=p, analog=a) for p, a in counts if 0 < p <= LARGEST_WORD):
        if fills(other) and not fills(header):
            said = f"{header.points} points and {header.analog} analog samples"
            header.points, header.analog = other.points, other.analog
            return [
                f"the header counts {said} in a frame, but the parameters and the file's size "
                f"say {other.points} and {other.analog}, which are used"
            ]
    return []


def _frame_bytes(header: Header) -> int:
    return (4 * header.points + header.analog) * (4 if header.scale < 0 else 2)


def _long(header: Header, name: str) -> int:
    """A frame number stored as a low and a high word."""
    low, high, *_ = [*header.numbers(name), 0, 0]
    return int(low + high * (LARGEST_WORD + 1))


def first_number(header: Header) -> int:
    """The number of the first frame, from 0. The header counts in 16 bits, and TRIAL in 32."""
    first, last = (_long(header, f"TRIAL:ACTUAL_{side}_FIELD") for side in ("START", "END"))
    is_long = 0 < first < 1 << 31 and max(first, last) > LARGEST_WORD
    return max((first if is_long else header.first) - 1, 0)


def _claimed_frames(header: Header, room: int) -> int:
    """How many frames the file says it has, given room for so many; 0 if it cannot say.

    The header counts in 16 bits. Past that, writers use one of three parameters, or none.
    """
    start, end = (_long(header, f"TRIAL:ACTUAL_{side}_FIELD") for side in ("START", "END"))
    short = header.last - header.first + 1 if header.last else 0
    counts = [int(header.number(f"POINT:{name}")) for name in ("LONG_FRAMES", "FRAMES")]
    longest = max(end - start + 1 if end > LARGEST_WORD else 0, *counts)
    if header.last == LARGEST_WORD or short <= 0 or room > LARGEST_WORD + short // 2:
        overflows = end > LARGEST_WORD or longest > LARGEST_WORD
        if overflows or header.first + room <= LARGEST_WORD:
            return longest
        return 0
    return longest if short < longest <= room else short


def _count_frames(file: BinaryIO, header: Header, size: int) -> tuple[int, int]:
    """The frames that the file holds, and those that it claims."""
    start, each = BLOCK * (header.start - 1), _frame_bytes(header)
    if not header.points:
        claimed = _claimed_frames(header, 0)
        return min(claimed, size), claimed
    room = (size - start) // each
    claimed = _claimed_frames(header, room)
    if 0 < claimed <= room:
        return claimed, claimed
    # Up to a block of zeros may pad the last frame.
    file.seek(max(start, size - BLOCK))
    padding = len(tail := file.read()) - len(tail.rstrip(b"\0")) if size % BLOCK == 0 else 0
    frames = -((start + padding - size) // each)
    if frames > room:
        of = f" of {claimed}" if claimed else ""
        raise cut_off(f"in the middle of a frame, after {room} whole frames{of}")
    return frames, claimed


def _read_points(file: BinaryIO, header: Header, frames: int) -> tuple[Array, Array, Array]:
    """Positions, and each point's counts of samples that are present and that have a residual."""
    positions = np.empty((frames, header.points, 3))
    seen, measured = np.zeros((2, header.points), dtype=int)
    step = frames_at_once(header)
    for first in range(0, frames if header.points else 0, step):
        block = positions[first : first + step]
        words = read_words(file, header, first, len(block))
        samples = words[:, : 4 * header.points].reshape(len(block), -1, 4)
        block[:] = samples[..., :3]
        block *= header.scale if header.scale > 0 else 1
        absent = samples[..., 3] < 0
        block[absent] = np.nan
        seen += (~absent).sum(axis=0)
        measured += (samples[..., 3] > 0).sum(axis=0)
    return positions, seen, measured


def _read_analog(file: BinaryIO, header: Header, frames: int) -> Array:
    """(frames, samples a frame, channels) the words of the force plates' channels."""
    channels, used = plate_channels(header), int(header.number("ANALOG:USED"))
    if not (channels and header.analog and header.points and frames):
        return np.empty((0, 0, 0))
    step, blocks = frames_at_once(header), []
    for first in range(0, frames, step):
        words = read_words(file, header, first, min(step, frames - first))[:, 4 * header.points :]
        blocks.append(words.reshape(len(words), -1, used)[..., channels])
    return np.concatenate(blocks)


def _events(header: Header) -> list[tuple[Mark, str]]:
    """The events of the first block and of the EVENT group, each with its subject."""
    events = [(Mark(time, decode(label).strip("\0 ")), "") for time, _, label in header.events]
    stored = header.parameters.get("EVENT:TIMES")
    if stored is not None and stored.kind == FLOAT and len(stored.data) % 8 == 0:
        seconds = np.frombuffer(stored.data, "<f4").reshape(-1, 2) @ [60.0, 1.0]  # from minutes too
        seconds = seconds[: int(next(iter(header.numbers("EVENT:USED")), len(seconds)))]
        names = ("LABELS", "CONTEXTS", "SUBJECTS")
        texts = (padded(header.texts(f"EVENT:{name}"), len(seconds)) for name in names)
        for time, label, context, subject in zip(seconds.tolist(), *texts, strict=True):
            events.append((Mark(time, label, context), subject))
    return [(e._replace(time=round(e.time, 6)), who) for e, who in events if math.isfinite(e.time)]


def _declared(header: Header, labels: list[str]) -> dict[int, str]:
    """The points that the parameters list as something other than markers."""
    groups = dict.fromkeys(map(str.upper, header.texts("POINT:TYPE_GROUPS")[::2]), "a model output")
    groups.pop("LABELS", None)
    kinds = {
        name: kind
        for group, kind in (groups | _NOT_MARKERS).items()
        if "MARKER" not in group or group in _NOT_MARKERS
        for name in header.texts(f"POINT:{group}")
        if name
    }
    found = ((i, kinds.get(x) or kinds.get(split_label(x)[1])) for i, x in enumerate(labels))
    return {i: f"{kind}, stored as a point" for i, kind in found if kind}


def _add_poses(file: BinaryIO, header: Header, size: int, tracks: Tracks) -> None:
    """The segment poses that markerless systems store after the frames."""
    count, frames = int(header.number("ROTATION:USED")), len(tracks.positions)
    start = BLOCK * (int(header.number("ROTATION:DATA_START")) - 1)
    ratio = max(1, int(header.number("ROTATION:RATIO")))
    if count <= 0 or start <= 0 or not frames:
        return
    needed = frames * ratio * count * POSE_BYTES
    if start + needed > size:
        raise cut_off("inside its segment poses")
    check_count(needed // 4)
    file.seek(start)
    poses = header.processor.floats(file.read(needed)).reshape(frames, ratio, count, 17)[:, 0]
    matrices = poses[..., :16].astype(float).reshape(frames, count, 4, 4)
    matrices[poses[..., 16] < 0] = np.nan
    names = padded(header.texts("ROTATION:LABELS"), count)
    tracks.orientations = [(x, quaternions_of(matrices[:, i, :3, :3])) for i, x in enumerate(names)]
    tracks.add_poses(names, matrices[..., 3, :3])
