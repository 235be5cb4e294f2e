"""Units of length: their spellings, and whether the size they imply is believable."""

import re

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown
from kinefit.formats.common.tracks import Tracks

METRES = {"mm": 0.001, "cm": 0.01, "dm": 0.1, "m": 1.0, "in": 0.0254, "ft": 0.3048}

_SPELLED = re.compile(r"(?:(m)illi|(c)enti|(d)eci)?met(?:er|re)s?")
_OTHER_SPELLINGS = {"inch": "in", "inches": "in", "foot": "ft", "feet": "ft"}
_BELIEVABLE = (0.01, 30.0)  # metres across the markers


def length_unit(text: str | None) -> str | None:
    """The key of `METRES` that a text such as "Millimeters" or "[mm]" spells, or None."""
    word = (text or "").strip("()[]. \0").lower()
    if spelled := _SPELLED.fullmatch(word):
        return "".join(spelled.groups("")) + "m"
    return word if word in METRES else _OTHER_SPELLINGS.get(word)


def choose_units(tracks: Tracks, asked: str | None, warnings: list[str]) -> str | None:
    """The unit to read `tracks.positions` in: as asked, else as stated, else as is customary."""
    if asked is not None and length_unit(str(asked)) is None:
        raise unknown("unit of length (--units)", asked, METRES)
    stated, size = length_unit(tracks.units), _size(tracks.positions)
    unit = length_unit(asked) or stated
    if not tracks.labels:
        return unit
    if unit is None:
        unit = tracks.usual_units
        if tracks.units or unit is None or not _believable(size * METRES[unit]):
            raise InputError(_no_units(tracks.units, size))
        warnings.append(
            f"the file states no unit of length; {unit} is assumed, as is usual in this format. "
            "If that is wrong, give --units"
        )
    elif stated not in (None, unit):
        warnings.append(f"the file says {stated}, but is read as {unit}, as --units asks")
    if not _believable(size * METRES[unit]):
        likely = [other for other in ("m", "mm") if _believable(size * METRES[other])]
        remedy = "check the unit, and give --units"
        if likely:
            span = _spoken(size * METRES[likely[0]])
            remedy = (
                f"if the values are in {likely[0]} (a span of {span}), give --units {likely[0]}"
            )
        warnings.append(f"in {unit} the markers span {_spoken(size * METRES[unit])}; {remedy}")
    return unit


def _size(positions: Array) -> float:
    """The usual diagonal of the box around one frame's points; NaN if no frame has two."""
    sample = positions[:: max(1, len(positions) // 200)]
    sample = sample[np.isfinite(sample[..., 0]).sum(axis=1) > 1]
    if not len(sample):
        return float("nan")
    sides = np.nanmax(sample, axis=1) - np.nanmin(sample, axis=1)
    return float(np.median(np.linalg.norm(sides, axis=1))) or float("nan")


def _believable(metres: float) -> bool:
    return not (metres < _BELIEVABLE[0] or metres > _BELIEVABLE[1])


def _spoken(metres: float) -> str:
    return f"{1000 * metres:.3g} mm" if metres < 0.1 else f"{metres:.4g} m"


def _no_units(stated: str | None, size: float) -> str:
    cause = f"{stated!r} is no unit of length" if stated else "no unit of length is stated"
    hint = f". The markers span {size:.4g} of that unit" if size > 0 else ""
    return f"{cause}; give --units (in Python, units=) as one of {', '.join(METRES)}{hint}"
