"""The force plates of a C3D file, from its analog channels and its FORCE_PLATFORM group.

By type, a plate's channels are:

1. three forces, the centre of pressure from the middle of the surface, and the free moment;
2. three forces, and three moments about the transducers' origin;
3. Kistler's eight: Fx12, Fx34, Fy14, Fy23, and Fz at each of four transducers;
4. as type 2, before the calibration matrix;
7. as type 3, before the calibration matrix.

FORCE_PLATFORM:ZERO is not applied, since a subject may already stand on the plate in the frames
that it names; `kinefit.analysis.contacts` finds the unloaded level.
"""

import re

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.c3d.header import TEXT, TYPES, Header
from kinefit.formats.common.units import METRES, length_unit
from kinefit.recording import ForcePlate

_CHANNELS = {1: 6, 2: 6, 3: 8, 4: 6, 7: 8}  # by type


def plate_channels(header: Header) -> list[int]:
    """The analog channels, from 0, that any plate uses."""
    used = int(header.number("ANALOG:USED"))
    if not (used > 0 and header.analog % used == 0 and header.number("FORCE_PLATFORM:USED")):
        return []
    return sorted({int(n) - 1 for n in header.numbers("FORCE_PLATFORM:CHANNEL") if 1 <= n <= used})


def read_plates(
    header: Header, words: Array, start: float
) -> tuple[list[ForcePlate], dict[str, str]]:
    """The plates in the file's unit of length, and why each other plate cannot be read.

    Args:
        header: of the file.
        words: (frames, samples a frame, channels) as stored, for the `plate_channels`.
        start: the time of the first frame, in seconds.
    """
    if not words.size or not header.rate > 0:
        return [], {}
    times = start + np.arange(len(words) * words.shape[1]) / (header.rate * words.shape[1])
    stored = dict(zip(plate_channels(header), words.reshape(len(times), -1).T, strict=True))
    plates, unread = [], {}
    kinds = header.numbers("FORCE_PLATFORM:TYPE")[: int(header.number("FORCE_PLATFORM:USED"))]
    for plate, kind in enumerate(map(int, kinds)):
        try:
            plates.append(ForcePlate(times, *_read_plate(header, plate, kind, stored)))
        except InputError as error:
            unread[f"force plate {plate + 1}"] = str(error)
    return plates, unread


def _read_plate(
    header: Header, plate: int, kind: int, stored: dict[int, Array]
) -> tuple[Array, Array, Array]:
    """The force, and the moment about the middle of the surface, in the lab's axes; the corners."""
    if kind not in _CHANNELS:
        raise InputError(f"its type is {kind}; types {', '.join(map(str, _CHANNELS))} are read")
    count = _CHANNELS[kind]
    channels = [int(number) - 1 for number in _entry(header, "CHANNEL", plate, (count,))]
    if not stored.keys() >= set(channels):
        raise InputError("it names an analog channel that the file lacks")
    signals = np.column_stack([_scaled(header, channel, stored[channel]) for channel in channels])
    if kind in (4, 7):
        signals = signals @ _entry(header, "CAL_MATRIX", plate, (count, count))
    if kind == 2:
        signals[:, 3:] *= _moment_scale(header, channels[3])
    force, moment = _wrench(kind, signals, _entry(header, "ORIGIN", plate, (3,)))
    corners = _entry(header, "CORNERS", plate, (4, 3))
    terms = header.numbers("FORCE_PLATFORM:FPCOPPOLY")[12 * plate : 12 * plate + 12]
    if kind in (3, 7) and len(terms) == 12:
        reach = float(np.linalg.norm(corners[0] - corners[2])) / 2
        moment -= np.cross(_pressure_error(force, moment, np.array(terms), reach), force)
    # The corners lie in the plate's quadrants +x+y, -x+y, -x-y and +x-y.
    x = corners[0] - corners[1]
    z = np.cross(x, corners[0] - corners[3])
    if not z.any():
        raise InputError("its corners span no surface")
    axes = np.array([axis / np.linalg.norm(axis) for axis in (x, np.cross(z, x), z)])
    return force @ axes, moment @ axes, corners


def _wrench(kind: int, signals: Array, origin: Array) -> tuple[Array, Array]:
    """The force, and the moment about the middle of the surface, in the plate's axes."""
    if kind == 1:
        force, pressed = signals[:, :3], signals[:, 3:] * [1, 1, 0]
        return force, np.cross(pressed, force) + signals[:, 3:] * [0, 0, 1]
    if kind in (2, 4):
        # ORIGIN leads from the transducers up to the surface, against z. Some writers reverse it.
        force, to_surface = signals[:, :3], -origin if origin[2] > 0 else origin
        return force, signals[:, 3:] - np.cross(to_surface, force)
    (a, b, depth), (x12, x34, y14, y23, z1, z2, z3, z4) = np.abs(origin), signals.T
    force = np.column_stack([x12 + x34, y14 + y23, z1 + z2 + z3 + z4])
    moment = [b * (z1 + z2 - z3 - z4), a * (z2 + z3 - z1 - z4), b * (x34 - x12) + a * (y14 - y23)]
    return force, np.column_stack(moment) - np.cross([0, 0, -depth], force)


def _pressure_error(force: Array, moment: Array, terms: Array, reach: float) -> Array:
    """(samples, 3) how far a Kistler plate's bending shifts the centre of pressure.

    It is the maker's polynomial, which holds only on the plate: within `reach` of the middle.
    """
    on = np.hypot(moment[:, 0], moment[:, 1]) < reach * np.abs(force[:, 2])
    x, y = -moment[on, 1] / force[on, 2], moment[on, 0] / force[on, 2]
    error = np.zeros_like(force)
    for axis, (own, other) in enumerate([(x, y), (y, x)]):
        cubic, linear = (np.polyval(row, other**2) for row in terms.reshape(2, 2, 3)[axis])
        error[on, axis] = cubic * own**3 + linear * own
    return error


def _entry(header: Header, name: str, plate: int, shape: tuple[int, ...]) -> Array:
    """One plate's part of a parameter, whose slowest axis counts the plates."""
    found = header.parameters.get(f"FORCE_PLATFORM:{name}")
    if found is not None and found.kind != TEXT and found.data and len(found.shape) >= len(shape):
        values = np.frombuffer(found.data, TYPES[found.kind]).astype(float)
        own = values.reshape(-1, *found.shape[: len(shape)][::-1])[plate : plate + 1]
        own = own[(slice(None), *map(slice, shape))]
        if own.shape == (1, *shape) and np.isfinite(own).all():
            return own[0]
    raise InputError(f"FORCE_PLATFORM:{name} has no entry for it")


def _scaled(header: Header, channel: int, words: Array) -> Array:
    """A channel in its physical unit."""
    (scale,), (offset,) = (
        header.numbers(f"ANALOG:{name}")[channel : channel + 1] or [default]
        for name, default in (("SCALE", 1.0), ("OFFSET", 0.0))
    )
    values = words.astype(float)
    if header.texts("ANALOG:FORMAT") == ["UNSIGNED"]:
        values = values % (1 << 16) if header.scale > 0 else values
    elif offset >= 1 << 15:  # `numbers` reads every word as unsigned
        offset -= 1 << 16
    return (values - offset) * scale * (header.number("ANALOG:GEN_SCALE") or 1.0)


def _moment_scale(header: Header, channel: int) -> float:
    """To newtons times the points' unit, which C3D asks for, from the unit that a channel names."""
    stated = "".join(header.texts("ANALOG:UNITS")[channel : channel + 1]).lower()
    named = re.fullmatch(r"n[ .*-]?(mm|cm|m)", stated)
    points = length_unit(next(iter(header.texts("POINT:UNITS")), None))
    return METRES[named[1]] / METRES[points] if named and points else 1.0
