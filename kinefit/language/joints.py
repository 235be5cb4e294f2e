"""A body's named joint as the varying S, T, H and R joints that it stands for."""

from collections.abc import Mapping
from typing import Any

from kinefit.errors import InputError
from kinefit.language.fields import Units, choice, direction, listed, mapping, numbers, text, wrong
from kinefit.parts import JOINT_SIZES, Joint

# Each type of joint: the kinds that it is made of, in order.
JOINT_TYPES = {
    "free": "TR",
    "ball": "R",
    "hinge": "H",
    "universal": "HH",
    "gimbal": "HHH",
    "slider": "S",
    "translation": "T",
    "fixed": "",
}
_PLACING = ("name", "type", "at", "turn")
_MOVING = ("coordinates", "rest", "std", "motion")
_BY_KIND = {"H": ("axis", "limits", "tilt"), "S": ("axis", "limits", "tilt"), "R": ("sequence",)}


def joint_fields(given: Any, where: str) -> dict[str, Any]:
    """The entries of a `joint`, which may be just the name of its type."""
    given = {"type": given} if isinstance(given, str) else given
    every = [*_PLACING, *_MOVING, *_BY_KIND["H"], *_BY_KIND["R"]]
    fields = mapping(given, where, every, required=["type"])
    fields["type"] = choice(fields["type"], f"type of {where}:", JOINT_TYPES)
    kinds = JOINT_TYPES[fields["type"]]
    allowed = [*_PLACING, *(_MOVING if kinds else ()), *_BY_KIND.get(kinds[-1:], ())]
    for key in fields:
        if key not in allowed:
            raise InputError(f"{where}: a {fields['type']} joint takes no `{key}`")
    return fields


def varying_joints(name: str, fields: Mapping[str, Any], units: Units) -> list[Joint]:
    """The parts of a joint, each still without a parent."""
    kinds, where = JOINT_TYPES[fields["type"]], f"joint {name!r}"
    settings: list[dict[str, Any]] = [{} for _ in kinds]
    for key, setting in (("rest", "value"), ("std", "std"), ("motion", "motion")):
        if key in fields:
            shares = _share(fields[key], f"{where}: {key}", kinds, spread=key != "rest")
            for own, kind, share in zip(settings, kinds, shares, strict=True):
                own[setting] = share * units.of(kind)
    if kinds[:1] in ("H", "S"):
        _add_axes(settings, fields, where, units.of(kinds[0]))
    if kinds.endswith("R"):
        settings[-1]["sequence"] = text(fields.get("sequence", "x y z"), f"{where}: sequence")
    for own, names in zip(settings, _coordinates(name, fields, kinds), strict=True):
        own["coordinates"] = names
    numbered = [name] if len(kinds) == 1 else [f"{name}_{i + 1}" for i in range(len(kinds))]
    called = [f"{name}_position", name] if kinds == "TR" else numbered
    parts = zip(called, kinds, settings, strict=True)
    return [Joint(part, kind, **own) for part, kind, own in parts]


def _add_axes(
    settings: list[dict[str, Any]], fields: Mapping[str, Any], where: str, unit: float
) -> None:
    count = len(settings)
    if "axis" not in fields:
        raise InputError(f"{where} needs an `axis`, such as {'z' if count == 1 else '[z, x]'}")
    axes, limits = [fields["axis"]], [fields.get("limits")]
    if count > 1:
        axes = listed(fields["axis"], f"{where}: axis", count)
        limits = listed(fields.get("limits", [None] * count), f"{where}: limits", count)
    for own, axis, limit in zip(settings, axes, limits, strict=True):
        own["axis"] = direction(axis, f"{where}: axis")
        if limit is not None:
            own["limits"] = unit * numbers(limit, f"{where}: limits", 2)


def _share(given: Any, where: str, kinds: str, spread: bool) -> list[Any]:
    """Deal one number per coordinate out to the parts."""
    if kinds == "TR" and spread and not (isinstance(given, list | tuple) and len(given) == 6):
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise wrong(where, "[position, rotation] or 6 numbers", given)
        return list(numbers(given, where, 2))
    size = JOINT_SIZES[kinds[0]]
    return list(numbers(given, where, size * len(kinds), spread).reshape(len(kinds), size))


def _coordinates(name: str, fields: Mapping[str, Any], kinds: str) -> list[list[str]]:
    """The names of each part's coordinates; none leaves them to `Joint`."""
    if "coordinates" in fields:
        given, where = fields["coordinates"], f"joint {name!r}: coordinates"
        size = JOINT_SIZES[kinds[0]]
        words = listed([given] if isinstance(given, str) else given, where, size * len(kinds))
        names = [text(word, where) for word in words]
        return [names[i : i + size] for i in range(0, len(names), size)]
    if kinds == "TR":
        turns = [a for a in str(fields.get("sequence", "xyz")) if a in "xyz"]
        return [[f"{name}_t{a}" for a in "xyz"], [f"{name}_r{a}" for a in turns]]
    return [[] for _ in kinds]
