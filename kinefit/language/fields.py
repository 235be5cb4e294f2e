"""Checked reading of the entries of a description, with errors that say where the fault is."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.errors import InputError, unknown

FORMAT_VERSION = 1
_LARGEST = 1e150  # its square is still finite
_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_ANGLES = {"rad": 1.0, "deg": np.pi / 180}


class Units(NamedTuple):
    """Metres in one unit of length, and radians in one unit of angle."""

    length: float = 1.0
    angle: float = 1.0

    def of(self, kind: str) -> float:
        """The unit of the parameters of an S, T, H or R joint."""
        return self.angle if kind in "HR" else self.length


def read_units(given: Any) -> Units:
    """`mm`, or `{length: mm, angle: deg}`."""
    given = {"length": given} if isinstance(given, str) else given
    fields = mapping(given, "units", ("length", "angle"))
    return Units(
        _LENGTHS[choice(fields.get("length", "m"), "unit of length", _LENGTHS)],
        _ANGLES[choice(fields.get("angle", "rad"), "unit of angle", _ANGLES)],
    )


def wrong(where: str, expected: str, given: Any) -> InputError:
    """The error for an entry of the wrong shape."""
    return InputError(f"{where} must be {expected}, not {reprlib.repr(given)}")


def mapping(
    given: Any, where: str, keys: Iterable[str] | None = None, required: Iterable[str] = ()
) -> dict[str, Any]:
    """A mapping with text keys. With `keys`, only those are allowed and empty ones are dropped."""
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise wrong(where, "a mapping of `key: value`", given)
    fields = {text(key, f"{where}: a key"): value for key, value in given.items()}
    if keys is not None:
        allowed = list(keys)
        for key in fields:
            if key not in allowed:
                raise InputError(f"{where}: {unknown('key', key, allowed)}")
        fields = {key: value for key, value in fields.items() if value is not None}
    for key in required:
        if key not in fields:
            raise InputError(f"{where} needs `{key}`")
    return fields


def listed(given: Any, where: str, size: int | None = None) -> list[Any]:
    """A list, of `size` items if that is given."""
    given = [] if given is None else given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(given, list | tuple) or size not in (None, len(given)):
        raise wrong(where, "a list" if size is None else f"a list of {size}", given)
    return list(given)


def text(given: Any, where: str) -> str:
    """A name. A whole number is taken as its digits."""
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise wrong(where, "text (put it in quotes)", given)
    return str(given)


def choice(given: Any, what: str, options: Iterable[str]) -> str:
    """One of a few words, in any case."""
    words = list(options)
    if not isinstance(given, str) or given.strip().lower() not in words:
        raise unknown(what, given if isinstance(given, str) else reprlib.repr(given), words)
    return given.strip().lower()


def flag(given: Any, where: str) -> bool:
    """True or false."""
    if not isinstance(given, bool):
        raise wrong(where, "true or false", given)
    return given


def numbers(given: Any, where: str, size: int, spread: bool = False) -> Array:
    """`size` finite numbers. With `spread`, one number stands for them all; zero always does."""
    expected = "a number" if size == 1 else f"{size} numbers"
    several = isinstance(given, list | tuple) or np.ndim(given) > 0
    items = listed(given, where) if several else [given]
    try:
        if any(isinstance(item, bool) for item in items):
            raise TypeError
        found = np.array([float(item) for item in items])
    except (TypeError, ValueError, OverflowError):
        raise wrong(where, expected, given) from None
    if not (np.abs(found) < _LARGEST).all():
        raise wrong(where, "finite", given)
    if not several and (spread or found[0] == 0):
        return np.full(size, found[0])
    if len(found) != size:
        raise wrong(where, expected, given)
    return found


def quantity(given: Any, where: str, size: int, default: float = 0.0) -> tuple[Array, Array]:
    """The value and standard deviation of known numbers, or of `{value, std}`."""
    fields = mapping(given, where, ("value", "std")) if isinstance(given, Mapping) else {}
    value = fields.get("value") if isinstance(given, Mapping) else given
    std = numbers(fields.get("std", 0.0), f"{where}: std", size, spread=True)
    if (std < 0).any():
        raise InputError(f"{where}: std cannot be negative")
    return np.full(size, default) if value is None else numbers(value, where, size), std


def direction(given: Any, where: str) -> Any:
    """An axis as `Joint` takes it: a word such as "-y", or three numbers."""
    return given.strip().lower() if isinstance(given, str) else numbers(given, where, 3).tolist()
