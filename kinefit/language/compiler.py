"""From a description to the minimal tree."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from kinefit.errors import InputError, unknown
from kinefit.language.fields import (
    FORMAT_VERSION,
    Units,
    flag,
    listed,
    mapping,
    numbers,
    read_units,
    text,
    wrong,
)
from kinefit.language.joints import joint_fields, varying_joints
from kinefit.language.offsets import TreeBuilder
from kinefit.language.plain import compile_tree, unpack
from kinefit.language.sensors import compile_markers, compile_sensors
from kinefit.model import Model
from kinefit.parts import Body, Joint, Sensor

_KEYS = ("format_version", "name", "units", "gravity", "calibrated", "template", "bodies", "tree")
_LATER_KEYS = ("opensim", "mount", "learned", "twins", "correlation")
_MOST_CORRELATED = 5000
_BODY_KEYS = ("name", "parent", "joint", "markers", "sensors")


class _Draft(NamedTuple):
    """A body that is read but not yet placed in the tree."""

    name: str
    parent: str | None
    joint_name: str
    joint: dict[str, Any]
    parts: list[Joint]
    markers: Any
    sensors: Any


def compile_model(description: Mapping[str, Any]) -> Model:
    """The model for a description in the model language: the content of a model file.

    Args:
        description: nested dicts and lists, in the units that its `units` key states.

    Returns:
        The model, in metres and radians.
    """
    _check_version(mapping(description, "a model").get("format_version", FORMAT_VERSION))
    fields = mapping(description, "the model", (*_KEYS, *_LATER_KEYS))
    settings: dict[str, Any] = {
        key: flag(fields.get(key, False), key) for key in ("calibrated", "template", "learned")
    }
    settings["mount"] = text(fields["mount"], "mount") if "mount" in fields else None
    pairs = (listed(pair, "twins", 2) for pair in listed(fields.get("twins", []), "twins"))
    settings["twins"] = [[text(name, "twins") for name in pair] for pair in pairs]
    rows = mapping(fields.get("correlation", {}), "correlation").items()
    settings["correlation"] = [(name, _row(name, row, len(rows))) for name, row in rows]
    settings["name"] = text(fields.get("name", "model"), "the model's name")
    if "gravity" in fields:
        settings["gravity"] = numbers(fields["gravity"], "gravity", 3)
    if "opensim" in fields:
        settings["opensim"] = unpack(text(fields["opensim"], "opensim"))
    if "tree" not in fields:
        return Model(**_compile_bodies(fields), **settings)
    if "bodies" in fields or "units" in fields:
        raise InputError("a model with a `tree` takes neither `bodies` nor `units` beside it")
    return Model(**compile_tree(fields["tree"]), **settings)


def _row(name: str, given: Any, rows: int) -> list[float]:
    try:
        row = [float(word) for word in str(given).split()]
    except ValueError:
        row = []
    if not (0 < len(row) <= _MOST_CORRELATED >= rows and all(abs(x) <= 1 for x in row)):
        wanted = f"up to {_MOST_CORRELATED} numbers from -1 to 1, with spaces between"
        raise wrong(f"correlation: {name}", wanted, given)
    return row


def _check_version(version: Any) -> None:
    number = numbers(version, "format_version", 1)[0]
    if number < 1 or number % 1:
        raise wrong("format_version", "a whole number from 1", version)
    if number > FORMAT_VERSION:
        raise InputError(
            f"the model has format_version {version}, and this kinefit reads up to "
            f"{FORMAT_VERSION}; upgrade kinefit"
        )


def _compile_bodies(fields: Mapping[str, Any]) -> dict[str, Any]:
    units = read_units(fields.get("units"))
    entries = listed(fields.get("bodies"), "bodies")
    if not entries:
        raise InputError("a model needs `bodies`: a list, each with a name and a joint")
    drafts = _parents_first([_draft(entry, i, units) for i, entry in enumerate(entries)])
    tree = TreeBuilder(units, (part for draft in drafts for part in draft.parts))
    drivers = {draft.joint_name: draft.parts for draft in drafts if draft.parts}
    drivers |= {part.name: [part] for draft in drafts for part in draft.parts}
    bodies: dict[str, Body] = {}
    sensors: list[Sensor] = []
    for draft in drafts:
        with _within(draft.name):
            start = None if draft.parent is None else bodies[draft.parent].frame
            body = bodies[draft.name] = _place(draft, start, tree)
            markers = compile_markers(draft.markers, body.frame, tree, drivers)
            sensors += markers
            sensors += compile_sensors(draft.sensors, body.frame, tree, draft.parts, markers)
    return {"joints": tree.joints, "sensors": sensors, "bodies": list(bodies.values())}


def _draft(entry: Any, index: int, units: Units) -> _Draft:
    where = f"body number {index + 1}"
    if isinstance(entry, Mapping) and isinstance(entry.get("name"), str):
        where = f"body {entry['name']!r}"
    fields = mapping(entry, where, _BODY_KEYS, required=["name"])
    name = text(fields["name"], f"{where}: name")
    with _within(name):
        parent = text(fields["parent"], "parent") if "parent" in fields else None
        if parent is not None and "joint" not in fields:
            raise InputError("a body with a parent needs a `joint`, such as {type: ball, at: ...}")
        joint = joint_fields(fields.get("joint", "free"), "joint")
        joint_name = text(joint.get("name", name), "the joint's name")
        parts = varying_joints(joint_name, joint, units)
    markers, sensors = fields.get("markers"), fields.get("sensors")
    return _Draft(name, parent, joint_name, joint, parts, markers, sensors)


def _place(draft: _Draft, start: str | None, tree: TreeBuilder) -> Body:
    frame = tree.place(draft.joint, draft.joint_name, start)
    if "tilt" in draft.joint:
        along = draft.parts[0].axis
        frame = tree.offset("tilt", draft.joint["tilt"], draft.joint_name, frame, along)
    for part in draft.parts:
        frame = tree.attach(part, frame)
    if frame is None or frame == start:  # a fixed body still needs a frame of its own
        name = tree.free_name(f"{draft.joint_name}_at")
        frame = tree.attach(Joint(name, "T", role="known"), start)
    kind = draft.joint["type"]
    centred = kind != "free" and (kind != "fixed" or "name" in draft.joint)
    return Body(draft.name, frame, draft.joint_name if centred else None)


def _parents_first(drafts: list[_Draft]) -> list[_Draft]:
    """The bodies in their own order, but for parents that were listed after a child."""
    named: dict[str, _Draft] = {}
    for draft in drafts:
        if named.setdefault(draft.name, draft) is not draft:
            raise InputError(f"two bodies are named {draft.name!r}; rename one")
    ordered: dict[str, _Draft] = {}
    for draft in drafts:
        path = {draft.name: draft}
        while draft.parent is not None and draft.parent not in ordered:
            if draft.parent not in named:
                raise unknown(f"parent of body {draft.name!r}:", draft.parent, named)
            if draft.parent in path:
                loop = " -> ".join([*list(path)[list(path).index(draft.parent) :], draft.parent])
                raise InputError(f"the parents form a cycle ({loop}); a root has no `parent`")
            draft = named[draft.parent]
            path[draft.name] = draft
        ordered.update(reversed(path.items()))
    return list(ordered.values())


@contextmanager
def _within(body: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"body {body!r}: {error}") from None
