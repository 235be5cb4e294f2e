"""Raw gyroscopes and accelerometers: which triples they are, and their units."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError

_GRAVITY = 9.80665
_FORCE_UNITS = {"m/s^2": 1.0, "g": _GRAVITY, "mg": _GRAVITY / 1000, "mm/s^2": 0.001}
_WORDS = {
    "gyroscope": r"gyr(o(scope|s)?)?|ang(ular)?[\W_]?(vel(ocity)?|rate)|rotation[\W_]?rate|^g$",
    "accelerometer": r"acc(el(erations?|erometer)?)?|^a$",
    "magnetometer": r"mag(n(etometer|etic([\W_]?field)?)?)?|^m$",
}
_WINDOW = 0.5  # seconds over which a gyroscope is compared with gravity's direction
_FASTEST = 40.0  # rad/s, a gyroscope's full scale of 2300 degrees a second
_TELLING = 0.1  # radians of tilting in a window, below which gravity says nothing of the unit


def sensors_among(names: Sequence[str]) -> dict[str, dict[str, int]]:
    """Sensor -> kind -> place in `names`, for those with a gyroscope and an accelerometer."""
    found: dict[str, dict[str, int]] = {}
    for i, name in enumerate(names):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
        for kind, word in _WORDS.items():
            stem, count = re.subn(rf"(?i)(?<![a-z])({word})(?![a-z])", " ", spaced, count=1)
            if count:
                found.setdefault("_".join(re.findall(r"[^\s_./-]+", stem)), {}).setdefault(kind, i)
                break
    whole = {"gyroscope", "accelerometer"}
    return {stem or "imu": own for stem, own in found.items() if whole <= own.keys()}


def stated_rate_unit(unit: str) -> float | None:
    """Rad/s in one of a title's unit; None if it gives none."""
    if re.match(r"deg|°|dps", unit):
        return np.pi / 180
    return 1.0 if unit.startswith("rad") else None


def in_si_units(
    sensors: Mapping[str, Array], times: Array, stated: bool, warnings: list[str]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The `gyroscopes` and `accelerometers` of a recording.

    Args:
        sensors: name -> (frames, 6): angular velocity, then specific force.
        stated: whether the angular velocities are known to be in rad/s.
    """
    rates, forces = {}, {}
    for name, values in sensors.items():
        rate, force = values[:, :3], values[:, 3:]
        unit = force_unit(force)
        if unit is None:
            raise InputError(
                f"the accelerometer {name!r} does not show gravity in m/s^2 or g. Convert raw "
                "counts to one of those, and do not subtract gravity"
            )
        if unit != "m/s^2":
            warnings.append(f"the accelerometer {name} is read in {unit}, by the size of gravity")
        if not stated and _is_in_degrees(times, rate, force):
            warnings.append(f"the gyroscope {name} is read in deg/s; a title can state the unit")
            rate = np.radians(rate)
        rates[name], forces[name] = rate, force * _FORCE_UNITS[unit]
    return rates, forces


def force_unit(force: Array) -> str | None:
    """The unit in which these readings are mostly about as large as gravity."""
    sizes = np.linalg.norm(force[np.isfinite(force).all(axis=1)], axis=1)
    usual = np.quantile(sizes, 0.3) / _GRAVITY if len(sizes) else 0.0
    return next((unit for unit, scale in _FORCE_UNITS.items() if 0.6 < usual * scale < 2), None)


def _is_in_degrees(times: Array, rate: Array, force: Array) -> bool:
    """Whether gravity turns in the sensor's frame by far less than radians would have it."""
    seen = np.isfinite(rate + force).all(axis=1) & force.any(axis=1)
    times, rate, force = times[seen], rate[seen], force[seen]
    if len(times) < 3:
        return False
    up = force / np.linalg.norm(force, axis=1, keepdims=True)
    expected = np.cumsum(np.cross(up, rate) * np.gradient(times)[:, None], axis=0)
    lag = int(np.clip(np.searchsorted(times, times[0] + _WINDOW), 1, len(times) - 1))
    expected, observed = (series[lag:] - series[:-lag] for series in (expected, up))
    size, turned = (np.sqrt(np.mean(np.sum(v**2, axis=1))) for v in (expected, observed))
    too_fast = np.quantile(np.abs(rate), 0.999) > _FASTEST
    return bool(too_fast or (size > _TELLING and turned < size * np.sqrt(np.pi / 180)))
