"""A body's `markers` and `sensors`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kinefit.errors import InputError, unknown
from kinefit.language.fields import Units, choice, listed, mapping, numbers, quantity, text
from kinefit.language.offsets import OFFSET_KEYS, TreeBuilder
from kinefit.parts import SENSOR_KINDS, Joint, Sensor

# Each type of sensor: the keys that hold its own parameters, and how many numbers each has.
OWN_KEYS: dict[str, dict[str, int]] = {
    "orientation": {},
    "goniometer": {"offset": 1, "gain": 1},
    "image": {"fx": 1, "fy": 1, "cx": 1, "cy": 1},
    "gyroscope": {"bias": 3},
    "accelerometer": {"bias": 3},
}
Drivers = Mapping[str, Sequence[Joint]]


def compile_markers(given: Any, frame: str, tree: TreeBuilder, drivers: Drivers) -> list[Sensor]:
    """Label -> position in the body, with the optional `noise` and `soft_tissue`."""
    markers = []
    for label, entry in mapping(given, "markers").items():
        where = f"marker {label!r}"
        if entry is None:
            raise InputError(f"{where} needs a position: [x, y, z] or {{value: ..., std: ...}}")
        entry = entry if isinstance(entry, Mapping) else {"value": entry}
        fields = mapping(entry, where, (*OFFSET_KEYS, "noise", "soft_tissue"))
        noise = _noise(fields.pop("noise", None), where, tree.units.length)
        tissue = _soft_tissue(fields.pop("soft_tissue", None), where, tree.units, drivers)
        place = tree.offset("at", fields, label, frame)
        markers.append(Sensor(label, "position", str(place), noise=noise, **tissue))
    return markers


def compile_sensors(
    given: Any, frame: str, tree: TreeBuilder, parts: Sequence[Joint], markers: Sequence[Sensor]
) -> list[Sensor]:
    """The other sensors of a body whose joint is made of `parts`."""
    sensors: list[Sensor] = []
    mounts = {marker.name: marker.joint for marker in markers}
    for entry in listed(given, "sensors"):
        fields = mapping(entry, "a sensor", required=("name", "type"))
        name = text(fields["name"], "a sensor's name")
        where = f"sensor {name!r}"
        kind = choice(fields["type"], f"type of {where}:", OWN_KEYS)
        placing = ("coordinate",) if kind == "goniometer" else ("mount", "at", "turn")
        fields = mapping(entry, where, ("name", "type", "noise", *placing, *OWN_KEYS[kind]))
        if kind == "goniometer":
            measured = _measured(fields.get("coordinate"), where, parts)
            place, unit = measured.name, tree.units.of(measured.kind)
        else:
            mount = text(fields["mount"], f"{where}: mount") if "mount" in fields else None
            if mount is not None and mount not in mounts:
                raise unknown(f"mount of {where}:", mount, mounts)
            place = str(tree.place(fields, name, frame if mount is None else mounts[mount]))
            mounts.setdefault(name, place)
            unit = tree.units.angle if kind in ("orientation", "gyroscope") else 1.0
        noise = _noise(fields.get("noise"), where, unit)
        sensors.append(Sensor(name, kind, place, noise=noise, **_own(kind, fields, where, unit)))
    return sensors


def _noise(given: Any, where: str, unit: float) -> float | None:
    return None if given is None else unit * float(numbers(given, f"{where}: noise", 1)[0])


def _own(kind: str, fields: Mapping[str, Any], where: str, unit: float) -> dict[str, Any]:
    values: list[float] = []
    stds: list[float] = []
    for key, size in OWN_KEYS[kind].items():
        default = SENSOR_KINDS[kind][1].get(key, 0.0)
        value, std = quantity(fields.get(key), f"{where}: {key}", size, default)
        scale = 1.0 if key == "gain" else unit
        values.extend(scale * value)
        stds.extend(scale * std)
    return {"value": values, "std": stds}


def _measured(coordinate: Any, where: str, parts: Sequence[Joint]) -> Joint:
    single = {part.coordinates[0]: part for part in parts if part.size == 1}
    if not single:
        raise InputError(f"{where}: a goniometer needs a body whose joint has a hinge or a slider")
    if coordinate is None and len(single) > 1:
        raise InputError(f"{where} needs `coordinate`: one of {', '.join(single)}")
    name = next(iter(single)) if coordinate is None else text(coordinate, f"{where}: coordinate")
    if name not in single:
        raise unknown(f"coordinate of {where}:", name, single)
    return single[name]


def _soft_tissue(given: Any, where: str, units: Units, drivers: Drivers) -> dict[str, Any]:
    """Joint -> (x, y, z) of displacement per unit of each of its coordinates."""
    names: list[str] = []
    values: list[float] = []
    stds: list[float] = []
    for name, entry in mapping(given, f"{where}: soft_tissue").items():
        if name not in drivers:
            raise unknown(f"joint in the soft tissue of {where}:", name, drivers)
        parts = drivers[name]
        scale = np.repeat(
            [units.length / units.of(p.kind) for p in parts for _ in range(p.size)], 3
        )
        value, std = quantity(entry, f"{where}: soft_tissue: {name}", len(scale))
        names.extend(part.name for part in parts)
        values.extend(scale * value)
        stds.extend(scale * std)
    return {"soft_tissue": names, "value": values, "std": stds} if names else {}
