"""A user's word on which markers share a segment."""

from collections import Counter
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from kinefit.errors import InputError, unknown
from kinefit.formats.common.safe_yaml import load_yaml
from kinefit.labels import match_labels

Pins = Mapping[str, Sequence[str]] | str | PathLike[str]

_VERSION = 1
_EXAMPLE = "as in 'thigh: [LTHI, LKNE]'"


def read_pins(pins: Pins, labels: Sequence[str]) -> dict[str, list[str]]:
    """Segment -> markers under the recording's own labels, from a mapping or a YAML file."""
    if isinstance(pins, Mapping):
        where, given = "segments", pins
    else:
        where, given = str(pins), load_yaml(pins)
    try:
        return _matched(_groups(given), labels)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _groups(given: Any) -> dict[str, list[str]]:
    if not isinstance(given, Mapping):
        raise InputError(f"expected each segment's name with its markers, {_EXAMPLE}")
    groups = dict(given)
    version = groups.pop("format_version", _VERSION)
    if version != _VERSION:
        raise InputError(f"format_version is {version!r}, but this kinefit reads {_VERSION}")
    if not groups:
        raise InputError(f"no segment is named; give each with its markers, {_EXAMPLE}")
    return {str(name): _markers(name, markers) for name, markers in groups.items()}


def _markers(name: object, markers: Any) -> list[str]:
    listed = [markers] if isinstance(markers, str | int) else markers
    if not (isinstance(listed, Sequence) and listed):
        raise InputError(f"segment {name!r} needs a list of markers, {_EXAMPLE}")
    if not all(isinstance(marker, str | int) for marker in listed):
        raise InputError(f"segment {name!r} lists something that is not a marker's name")
    return [str(marker) for marker in listed]


def _matched(groups: dict[str, list[str]], labels: Sequence[str]) -> dict[str, list[str]]:
    uses = Counter(marker for markers in groups.values() for marker in markers)
    found = match_labels(list(uses), labels)
    for marker, count in uses.items():
        if count > 1:
            raise InputError(f"marker {marker!r} is listed {count} times; keep one")
        if marker not in found:
            raise unknown("marker", marker, labels)
    return {name: [found[marker] for marker in markers] for name, markers in groups.items()}
