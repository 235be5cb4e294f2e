"""Raw gyroscopes and accelerometers in SI units, checked against each other."""

import re
from collections.abc import Mapping

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError
from kinefit.formats.common.agreement import GRAVITY, corrections
from kinefit.formats.common.tracks import Tracks

_FORCE_UNITS = {"m/s^2": 1.0, "g": GRAVITY, "mg": GRAVITY / 1000, "mm/s^2": 0.001}
_WINDOW = 0.5  # seconds over which a gyroscope is compared with gravity's direction
_FASTEST = 40.0  # rad/s, a gyroscope's full scale of 2300 degrees a second
_TELLING = 0.1  # radians of tilting in a window, below which gravity says nothing of the unit
_SIGN = (
    ". Its sign cannot be told from the data: at rest it must read +1 along the axis that points "
    "up. An iPhone reads -1 there, so reverse the sign of its three columns"
)


def stated_rate_unit(unit: str) -> float | None:
    """Rad/s in one of a title's unit; None if it gives none."""
    if re.match(r"deg|°|dps", unit):
        return np.pi / 180
    return 1.0 if unit.startswith("rad") else None


def in_si_units(
    tracks: Tracks,
    times: Array,
    rates: Mapping[str, Array],
    forces: Mapping[str, Array],
    orientations: Mapping[str, Array],
    warnings: list[str],
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The `gyroscopes` and `accelerometers` of a recording; each gyroscope needs its accelerometer.

    Readings that cannot be used are refused, unless their sensor has one of the `orientations` to
    go by. Then they are listed in the tracks' `ignored`.
    """
    gyroscopes, accelerometers = {}, {}
    for name, given in forces.items():
        try:
            force = _specific_force(name, given, orientations.get(name), warnings)
            if name in rates:
                rate = _angular_velocity(name, times, rates[name], force, tracks, warnings)
                gyroscopes[name] = rate
            accelerometers[name] = force
        except InputError as error:
            if name not in orientations:
                raise
            tracks.ignored[f"{name} raw readings"] = str(error)
    return gyroscopes, accelerometers


def _specific_force(
    name: str, force: Array, orientation: Array | None, warnings: list[str]
) -> Array:
    unit = force_unit(force)
    if unit is None:
        raise InputError(
            f"the accelerometer {name!r} does not show gravity in m/s^2 or g. Convert raw "
            "counts to one of those, and do not subtract gravity"
        )
    if unit != "m/s^2":
        sign = _SIGN if unit == "g" and not _points_up(force, orientation) else ""
        warnings.append(f"the accelerometer {name} is read in {unit}, by the size of gravity{sign}")
    return force * _FORCE_UNITS[unit]


def _points_up(force: Array, orientation: Array | None) -> bool:
    """Whether the sensor's own orientation turns the readings to +z, on the whole."""
    if orientation is None:
        return False
    w, x, y, z = orientation.T
    up = np.column_stack([x * z - w * y, y * z + w * x, (w * w + z * z - x * x - y * y) / 2])
    return bool(np.nansum(up * force) > 0)


def _angular_velocity(
    name: str, times: Array, rate: Array, force: Array, tracks: Tracks, warnings: list[str]
) -> Array:
    """In rad/s and in the accelerometer's axes. Whatever that took is named in a warning."""
    guess = np.pi / 180 if not tracks.rates_stated and _is_in_degrees(times, rate, force) else 1.0
    found = corrections(times, rate * guess, force)
    kept = [(scale, axes) for scale, axes in found if (axes == np.eye(3)).all()]
    scale, axes = (kept or found or [(1.0, np.eye(3))])[0]
    if found and not kept:
        cause = f"the axes of the gyroscope {name} are not its accelerometer's"
        if len(found) > 1:
            raise InputError(
                f"{cause}: gravity does not turn as it says. Its {_spelled(axes)} would agree as "
                "x, y, z, but the motion allows other orders too. Put both in the same axes"
            )
        warnings.append(
            f"{cause}; its {_spelled(axes)} are read as x, y, z, since gravity then turns as it "
            "says. If it is the accelerometer whose axes are wrong, correct the file"
        )
    if tracks.rates_stated and scale != 1:
        said, read = ("deg/s", "rad/s") if scale > 1 else ("rad/s", "deg/s")
        warnings.append(
            f"the unit of the gyroscope {name} is wrong: the file says {said}, but gravity turns "
            f"as if it were {read}, and it is read so"
        )
    elif not np.isclose(guess * scale, 1):
        unit = "deg/s" if np.isclose(guess * scale, np.pi / 180) else f"{guess * scale:.3g} rad/s"
        warnings.append(f"the gyroscope {name} is read in {unit}; a title can state the unit")
    rate = guess * scale * rate @ axes.T
    if np.mean(np.abs(rate) > 2 * _FASTEST) > 0.01:
        raise InputError(
            f"the unit of the gyroscope {name!r} is wrong: it turns faster than such sensors can "
            "measure. Convert it to rad/s or deg/s, and state that in its titles"
        )
    return rate


def _spelled(axes: Array) -> str:
    """A change of axes as "y, x, -z"."""
    return ", ".join("-" * int(row.sum() < 0) + "xyz"[np.abs(row).argmax()] for row in axes)


def force_unit(force: Array) -> str | None:
    """The unit in which these readings are mostly about as large as gravity."""
    sizes = np.linalg.norm(force[np.isfinite(force).all(axis=1)], axis=1)
    usual = np.quantile(sizes, 0.3) / GRAVITY if len(sizes) else 0.0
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
