"""Which foot stands on which force plate, and when."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kinefit.analysis.feet import Feet, Foot
from kinefit.arrays import Array, runs
from kinefit.recording import ForcePlate

THRESHOLD = 20.0  # newtons of vertical force at a strike and an off, as gait labs take it

_BRIEFEST = 0.06  # seconds; a sprinter's foot is down for 0.08
_UNLOADED = 5  # the percentile of a plate's force that stands for no load
_DRIFT = 50.0  # newtons; an unloaded level beyond this is a load, and no drift of the zero


class Contact(NamedTuple):
    """One unbroken spell of load on one plate.

    Attributes:
        plate: its number, from 0.
        strike, off: when the vertical force passes 20 N, in seconds; NaN outside the recording.
        times: (samples,) seconds.
        force: (samples, 3) newtons on the subject.
        centre: (samples, 3) the centre of pressure, in metres.
        torque: (samples, 3) the free moment, about the plate's normal, in newton metres.
        sides: (samples,) the foot that is nearest to the centre of pressure, "l" or "r".
        side: the foot that bears the load; empty if both do, or neither.
        whole: whether that foot lands and leaves within the plate's edges.
    """

    plate: int
    strike: float
    off: float
    times: Array
    force: Array
    centre: Array
    torque: Array
    sides: Array
    side: str
    whole: bool


def find_contacts(feet: Feet, plates: Sequence[ForcePlate]) -> list[Contact]:
    """Every spell of load on the plates, in order of time."""
    found = [c for i, plate in enumerate(plates) for c in _contacts(feet, plate, i)]
    return sorted(found, key=lambda contact: contact.times[0])


def _contacts(feet: Feet, plate: ForcePlate, number: int) -> Iterator[Contact]:
    if len(plate.times) < 2:
        return
    normal = np.cross(plate.corners[0] - plate.corners[1], plate.corners[0] - plate.corners[3])
    normal *= np.sign(normal @ feet.up) / np.linalg.norm(normal)
    force, moment = np.hsplit(_zeroed(np.hstack([plate.force, plate.moment]), normal), 2)
    load = force @ normal
    for run in runs(load > THRESHOLD):
        times = plate.times[run]
        if times[-1] - times[0] < _BRIEFEST or load[run].max() < 2 * THRESHOLD:
            continue
        lever = np.cross(normal, moment[run]) / load[run, None]
        torque = np.outer((moment[run] - np.cross(lever, force[run])) @ normal, normal)
        centre = plate.corners.mean(axis=0) + lever
        sides, side = _loading_feet(feet, times, centre, load[run])
        ends = _crossing(plate.times, load, run.start), _crossing(plate.times, load, run.stop)
        whole = bool(side) and _within(plate, feet.times, feet.sides[side], times[0], times[-1])
        yield Contact(number, *ends, times, force[run], centre, torque, sides, side, whole)


def _zeroed(wrench: Array, normal: Array) -> Array:
    """(samples, 6) force and moment on the subject, less what the plate reads with no load."""
    wrench = np.nan_to_num(wrench)
    load = wrench[:, :3] @ normal
    low, high = np.percentile(load, [_UNLOADED, 100 - _UNLOADED])
    if -load.min() > load.max() and -low >= high:  # the file has the force on the plate
        wrench, load, low = -wrench, -load, -high
    return wrench - (abs(low) < _DRIFT) * np.median(wrench[load < low + THRESHOLD], axis=0)


def _crossing(times: Array, load: Array, sample: int) -> float:
    """When the load passes the threshold, between this sample and the one before it."""
    if not 0 < sample < len(times):
        return np.nan
    share = (THRESHOLD - load[sample - 1]) / (load[sample] - load[sample - 1])
    return float(times[sample - 1] + share * (times[sample] - times[sample - 1]))


def _loading_feet(feet: Feet, times: Array, centre: Array, load: Array) -> tuple[Array, str]:
    """The nearest foot at each sample, and the one foot that bears the load, if there is one."""
    distances = []
    for foot in feet.sides.values():
        heel, tip = (at_times(times, feet.times, point) for point in (foot.heel, foot.tip))
        along = np.sum((centre - heel) * (tip - heel), axis=1) / np.sum((tip - heel) ** 2, axis=1)
        nearest = heel + along.clip(0, 1)[:, None] * (tip - heel)
        distances.append(
            np.linalg.norm(centre - nearest, axis=1) / np.linalg.norm(tip - heel, axis=1)
        )
    sides = np.array(list(feet.sides))[np.argmin(distances, axis=0)]
    firm = load > 2 * THRESHOLD  # below this the centre of pressure is mostly noise
    if np.median(np.min(distances, axis=0)[firm]) > 1:  # more than a foot's length from any foot
        return np.full(len(times), ""), ""
    shares = {side: np.mean(sides[firm] == side) for side in feet.sides}
    return sides, next((side for side, share in shares.items() if share > 0.98), "")


def _within(plate: ForcePlate, times: Array, foot: Foot, start: float, stop: float) -> bool:
    """Whether the heel lands, and the ball of the foot leaves, inside the plate's edges."""
    points = [*at_times([start], times, foot.heel), *at_times([stop], times, foot.ball)]
    edges = plate.corners[[1, 3]] - plate.corners[0]
    shares = (np.array(points) - plate.corners[0]) @ edges.T / np.sum(edges**2, axis=1)
    return bool(((shares > 0) & (shares < 1)).all())


def at_times(wanted: Array | Sequence[float], times: Array, points: Array) -> Array:
    """(wanted, axes) points between their frames."""
    return np.column_stack([np.interp(wanted, times, axis) for axis in points.T])
