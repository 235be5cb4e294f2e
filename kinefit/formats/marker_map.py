"""Marker maps: a user's labels -> a model's landmarks, sensors or segments."""

import json
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace

from kinefit.errors import InputError, unknown
from kinefit.formats.common.atomic import atomic_path
from kinefit.formats.common.files import FilePath, naming
from kinefit.formats.common.safe_yaml import load_yaml
from kinefit.labels import match_labels
from kinefit.model import Model
from kinefit.parts import SENSOR_KINDS, Joint, Sensor
from kinefit.recording import Recording

MarkerMap = Mapping[str, str | None]  # None leaves the label out

_VERSION = 1
_EXAMPLE = "as in 'M012: LKNE' or 'M013: thigh_l'"
_HEADER = """\
# Each label, then its landmark or segment; null leaves it out, and a line that is deleted is
# matched again. Edit this, and give it to kinefit fit as --markers.
"""
# A new sensor's mount: its kind of joint, and its standard deviation in metres or radians.
_MOUNTS = {"position": ("T", "at", 0.3), "orientation": ("R", "turn", 1.5)}


def read_marker_map(path: FilePath, model: Model, recordings: Iterable[Recording]) -> MarkerMap:
    """The map in a YAML file, as `checked_map` returns it. Errors name the file."""
    given = load_yaml(path)
    with naming(path):
        return checked_map(given, model, recordings)


def checked_map(given: object, model: Model, recordings: Iterable[Recording]) -> MarkerMap:
    """A map in the recordings' and the model's own spelling.

    Args:
        given: label -> the name of a sensor or a body of the model, or None.
        model: what the labels are mapped to.
        recordings: every label must be in one of them.

    Returns:
        The same, with an entry for each recording's spelling of a label.
    """
    if not isinstance(given, Mapping):
        raise InputError(f"expected each label with its landmark or segment, {_EXAMPLE}")
    entries = {str(label): target for label, target in given.items()}
    if (version := entries.pop("format_version", _VERSION)) != _VERSION:
        raise InputError(f"format_version is {version!r}, but this kinefit reads {_VERSION}")
    trials = [[*_kinds(recording), *recording.ignored] for recording in recordings]
    matches = [match_labels(entries, labels) for labels in trials]
    found: dict[str, str | None] = {}
    taken: dict[str | None, str] = {}
    for label, target in entries.items():
        name = _target(label, target, model)
        spellings = [match[label] for match in matches if label in match]
        if not spellings:
            raise unknown("label", label, dict.fromkeys(x for labels in trials for x in labels))
        if name in taken:
            raise InputError(f"{taken[name]!r} and {label!r} are both mapped to {name}; keep one")
        if name is not None and all(name != body.name for body in model.bodies):
            taken[name] = label
        found |= dict.fromkeys(spellings, name)
    return found


def write_marker_map(
    path: FilePath, entries: MarkerMap, notes: Mapping[str, str], optional: Container[str]
) -> None:
    """Write a map that `read_marker_map` takes back, with each label's note as a comment.

    The `optional` labels' lines are comments, so that the map also serves trials that lack them.
    """
    lines = [f"format_version: {_VERSION}"]
    for label, target in entries.items():
        note = " ".join(notes.get(label, "").split())
        pair = ": ".join(json.dumps(text, ensure_ascii=False) for text in (label, target))
        lines.append(f"{'# ' * (label in optional)}{pair}  # {note}".removesuffix("  # "))
    with atomic_path(path) as temporary:
        temporary.write_text(_HEADER + "\n".join(lines) + "\n", encoding="utf-8", errors="replace")


def with_marker_map(model: Model, entries: MarkerMap, recordings: Iterable[Recording]) -> Model:
    """The model with its sensors under the map's labels.

    A label that is mapped to a body adds a marker or an orientation sensor there, for calibration
    to place. A sensor whose name the map gives another meaning is dropped.
    """
    kinds = {label: kind for recording in recordings for label, kind in _kinds(recording).items()}
    frames = {body.name: body.frame for body in model.bodies}
    names = dict.fromkeys(sensor.name for sensor in model.sensors)
    renamed = {name: label for label, name in entries.items() if name in names}
    claimed = match_labels(names, entries)
    joints = list(model.joints)
    sensors = [
        replace(sensor, name=renamed.get(sensor.name, sensor.name))
        for sensor in model.sensors
        if sensor.name in renamed or sensor.name not in claimed
    ]
    for label, body in entries.items():
        if body not in frames or body in names or label not in kinds:
            continue
        if kinds[label] not in _MOUNTS:
            raise InputError(f"{label!r} is a {kinds[label]}: map it to a sensor, not to {body}")
        if model.calibrated:
            raise InputError(
                f"{label!r} cannot be placed on {body}, since the model's constants are held; "
                "map it to one of the model's sensors"
            )
        kind, suffix, std = _MOUNTS[kinds[label]]
        mount = f"{label}_{suffix}"
        while mount in model.index:
            mount += "_"
        joints.append(Joint(mount, kind, frames[body], "constant", std=std))
        sensors.append(Sensor(label, kinds[label], mount))
    return model.replace(joints=joints, sensors=sensors)


def _kinds(recording: Recording) -> dict[str, str]:
    """Label -> the first kind of channel that bears it."""
    return {label: k for k in reversed(SENSOR_KINDS) for label in recording.channels(k)}


def _target(label: str, target: object, model: Model) -> str | None:
    if target is None:
        return None
    if isinstance(target, bool) or not isinstance(target, str | int):
        raise InputError(f"label {label!r} needs one landmark or segment, or null, {_EXAMPLE}")
    names = [*(body.name for body in model.bodies), *(sensor.name for sensor in model.sensors)]
    if not (found := match_labels([str(target)], names)):
        raise unknown(f"landmark or segment for label {label!r}:", target, dict.fromkeys(names))
    return found[str(target)]
