"""From a model back to a description that compiles to an equal one."""

from collections.abc import Sequence
from typing import Any

from kinefit.errors import InputError
from kinefit.language.compiler import compile_model
from kinefit.language.fields import FORMAT_VERSION, Units
from kinefit.language.joints import JOINT_TYPES, varying_joints
from kinefit.language.plain import describe_tree, pack
from kinefit.language.sensors import OWN_KEYS
from kinefit.model import Model, Segment
from kinefit.parts import Body, Joint, Sensor, unit_axis

_AXES = {unit_axis(word, ""): word for word in ("x", "y", "z", "-x", "-y", "-z")}
_TYPES = {kinds: name for name, kinds in JOINT_TYPES.items()}


def describe_model(model: Model) -> dict[str, Any]:
    """Plain values, fit for YAML or JSON, in metres and radians.

    They list `bodies` if the model has that form, and its bare `tree` if not.
    """
    if model.correlation:  # a line of text for each constant, after what people read
        rows = {name: " ".join(f"{x:.15g}" for x in row) for name, row in model.correlation}
        return describe_model(model.replace(correlation=())) | {"correlation": rows}
    head: dict[str, Any] = {"format_version": FORMAT_VERSION, "name": model.name}
    head |= {key: True for key in ("calibrated", "template") if getattr(model, key)}
    head |= {key: getattr(model, key) for key in ("learned", "mount") if getattr(model, key)}
    head |= {"twins": [list(pair) for pair in model.twins]} if model.twins else {}
    head["gravity"] = list(model.gravity)
    if model.opensim is not None:
        return head | {"tree": describe_tree(model), "opensim": pack(model.opensim)}
    pairs = zip(model.bodies, model.segments, strict=True)
    readable = head | {"bodies": [_body(model, body, segment) for body, segment in pairs]}
    try:
        if compile_model(readable) == model:
            return readable
    except InputError:
        pass  # the tree is not one that bodies can express
    return head | {"tree": describe_tree(model)}


def _body(model: Model, body: Body, segment: Segment) -> dict[str, Any]:
    frames = {other.frame for other in model.bodies}
    own = _path(model, body.frame, frames - {body.frame})
    entry: dict[str, Any] = {"name": body.name}
    if segment.parent is not None:
        entry["parent"] = segment.parent
    entry["joint"] = _joint(body, own)
    mounts: dict[str, str] = {}
    for sensor in model.sensors:
        if sensor.kind == "goniometer":
            if any(joint.name == sensor.joint for joint in own):
                measured = {"coordinate": model.joint(sensor.joint).coordinates[0]}
                entry.setdefault("sensors", []).append(_sensor(sensor, measured))
            continue
        path = _path(model, sensor.joint, frames | set(mounts.values()))
        start = path[0].parent if path else sensor.joint
        if start != body.frame and start not in mounts.values():
            continue
        if sensor.kind == "position":
            entry.setdefault("markers", {})[sensor.name] = _marker(model, sensor, path)
        else:
            names = [name for name, at in mounts.items() if at == start != body.frame]
            placing = ({"mount": names[0]} if names else {}) | _offsets(path, sensor.name)
            entry.setdefault("sensors", []).append(_sensor(sensor, placing))
        mounts.setdefault(sensor.name, sensor.joint)
    return entry


def _path(model: Model, name: str | None, stops: set[str]) -> list[Joint]:
    """The joints from the nearest of `stops`, or from the world, down to `name`."""
    path = []
    while name is not None and name not in stops:
        path.append(model.joint(name))
        name = path[-1].parent
    return path[::-1]


def _joint(body: Body, own: Sequence[Joint]) -> dict[str, Any]:
    parts = [joint for joint in own if joint.role == "varying"]
    kinds = "".join(part.kind for part in parts)
    name = parts[-1].name if kinds == "TR" else body.joint
    entry: dict[str, Any] = {} if name is None else {"name": name}
    entry["type"] = _TYPES.get(kinds, kinds)
    entry |= _offsets([joint for joint in own if joint.role != "varying"], name or body.name)
    if not parts or kinds not in _TYPES:
        return entry
    if parts[0].axis:
        entry["axis"] = _one_or_all([_axis(part) for part in parts])
    if parts[-1].sequence != "x y z" and kinds.endswith("R"):
        entry["sequence"] = parts[-1].sequence
    usual = varying_joints(name or body.name, entry, Units())
    for key, field in (("coordinates",) * 2, ("rest", "value"), ("std",) * 2, ("motion",) * 2):
        values = [item for part in parts for item in getattr(part, field)]
        if values != [item for part in usual for item in getattr(part, field)]:
            entry[key] = _spread(values) if key in ("std", "motion") else _one_or_all(values)
            if kinds == "TR" and key in ("std", "motion"):
                entry[key] = values[::3] if values == 3 * values[:1] + 3 * values[3:4] else values
    if any(part.limits for part in parts):
        entry["limits"] = _one_or_all([part.limits and list(part.limits) for part in parts])
    return entry


def _offsets(joints: Sequence[Any], owner: str) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for joint in joints:
        key = "at" if joint.kind in "ST" else "turn"
        if key == "turn" and (key in entries or joint.name == f"{owner}_tilt"):
            key = "tilt"
        entries[key] = _shortest(_offset(joint, f"{owner}_{key}"))
        if key == "tilt" and isinstance(entries[key], dict) and "std" in entries[key]:
            entries[key]["std"] = _one_or_all(list(joint.std))
    return entries


def _offset(joint: Joint, usual_name: str) -> dict[str, Any]:
    entry: dict[str, Any] = {} if joint.name == usual_name else {"name": joint.name}
    if joint.axis:
        entry["axis"] = _axis(joint)
    return entry | _quantity(joint.value, joint.std)


def _marker(model: Model, sensor: Sensor, path: Sequence[Joint]) -> dict[str, Any]:
    entry: dict[str, Any] = {"value": [0.0, 0.0, 0.0]}
    if path:
        entry = _offset(path[0], f"{sensor.name}_at")
    entry["noise"] = sensor.noise
    if sensor.soft_tissue:
        sizes = {name: 3 * model.joint(name).size for name in sensor.soft_tissue}
        entry["soft_tissue"] = _own(sensor, sizes)
    return entry


def _sensor(sensor: Sensor, placing: dict[str, Any]) -> dict[str, Any]:
    head = {"name": sensor.name, "type": sensor.kind}
    return head | placing | _own(sensor, OWN_KEYS[sensor.kind]) | {"noise": sensor.noise}


def _own(sensor: Any, sizes: dict[str, int]) -> dict[str, Any]:
    entries, start = {}, 0
    for key, size in sizes.items():
        span = slice(start, start + size)
        entries[key] = _shortest(_quantity(sensor.value[span], sensor.std[span]))
        start += size
    return entries


def _quantity(value: Any, std: Any) -> dict[str, Any]:
    return {"value": _one_or_all(list(value))} | ({"std": _spread(list(std))} if any(std) else {})


def _shortest(entry: dict[str, Any]) -> Any:
    return entry["value"] if list(entry) == ["value"] else entry


def _axis(joint: Any) -> Any:
    return _AXES.get(joint.axis, list(joint.axis))


def _one_or_all(items: list[Any]) -> Any:
    return items[0] if len(items) == 1 else items


def _spread(values: list[float]) -> Any:
    return values[0] if len(set(values)) == 1 else values
