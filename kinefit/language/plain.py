"""The plain form: a model's joints, sensors and bodies one by one. It holds any model."""

import base64
import zlib
from dataclasses import MISSING, asdict, fields
from typing import Any

from kinefit.curve import Curve
from kinefit.errors import InputError
from kinefit.language.fields import direction, listed, mapping, numbers, text
from kinefit.model import Model
from kinefit.parts import Body, Joint, Sensor

_PARTS: dict[str, Any] = {"joints": Joint, "sensors": Sensor, "bodies": Body}
_NUMBERS = ("value", "std", "motion", "limits", "camera")
_MOST_UNPACKED = 64 << 20  # bytes
_NAME_LISTS = ("coordinates", "soft_tissue", "scales")


def describe_tree(model: Model) -> dict[str, Any]:
    """The `tree` of a description, in metres and radians."""
    return {
        group: [
            {
                key: _lists(value)
                for key, value in asdict(part).items()
                if value is not None and value != ()
            }
            for part in getattr(model, group)
        ]
        for group in _PARTS
    }


def compile_tree(given: Any) -> dict[str, Any]:
    """The joints, sensors and bodies that a `tree` lists."""
    groups = mapping(given, "tree", _PARTS, required=["joints"])
    return {
        group: [
            _part(kind, entry, f"tree: {group}: item {i + 1}")
            for i, entry in enumerate(listed(groups.get(group), f"tree: {group}"))
        ]
        for group, kind in _PARTS.items()
    }


def pack(text: str) -> str:
    """A file's text as one short word, for a model file to hold."""
    return base64.b64encode(zlib.compress(text.encode())).decode()


def unpack(word: str) -> str:
    """The inverse of `pack`."""
    try:
        inflater = zlib.decompressobj()
        text = inflater.decompress(base64.b64decode(word), _MOST_UNPACKED).decode()
        if inflater.eof:
            return text
    except (ValueError, zlib.error):
        pass
    raise InputError("`opensim`, the packed OpenSim file, is damaged; fit the .osim file again")


def _lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _lists(item) for key, item in value.items()}
    return [_lists(item) for item in value] if isinstance(value, tuple) else value


def _row(given: Any, where: str) -> list[float]:
    return numbers(listed(given, where), where, len(given or ())).tolist()


def _part(kind: Any, entry: Any, where: str) -> Any:
    required = [field.name for field in fields(kind) if field.default is MISSING]
    given = mapping(entry, where, [field.name for field in fields(kind)], required)
    return kind(**{key: _entry(key, value, f"{where}: {key}") for key, value in given.items()})


def _entry(key: str, value: Any, where: str) -> Any:
    if key in _NUMBERS and isinstance(value, list | tuple):
        return _row(value, where)
    if key == "curve":
        curve = mapping(value, where, ("pieces", "knots"), required=["pieces"])
        pieces = [_row(piece, where) for piece in listed(curve["pieces"], where)]
        return Curve(pieces, _row(curve.get("knots"), where))
    if key in (*_NUMBERS, "noise"):
        return float(numbers(value, where, 1)[0])
    if key in _NAME_LISTS:
        return [text(name, where) for name in listed(value, where)]
    return direction(value, where) if key == "axis" else text(value, where)
