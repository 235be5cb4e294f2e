"""Puts any marker set on an OpenSim person, by way of the human template.

The template is matched to the recordings. Each marker then keeps its place from the joint above
it, in the axes that both models have when they stand.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from estimators.sources.subject import Assignment, Subject
from estimators.sources.template import personalise
from estimators.sources.template.aliases import suggestions
from kinefit.anatomy import Part, bodies_by_part, part_named
from kinefit.arrays import Array
from kinefit.formats.models import load_model
from kinefit.formats.opensim.importing import marker_name
from kinefit.formats.opensim.scaling import with_markers
from kinefit.formats.opensim.tuning import TUNING
from kinefit.formats.opensim.upright import to_y_up
from kinefit.kinematics.animate import animate, pose_rotations, rest_motion
from kinefit.model import Model
from kinefit.recording import Recording

_BELOW = {"thigh": "shank", "shank": "foot", "arm": "forearm", "forearm": "hand"}


class _Standing(NamedTuple):
    """A model in its standing pose, in OpenSim's axes."""

    markers: Mapping[str, Array]
    anchors: Mapping[Part, Array]  # the centre of the joint above each part
    poses: Mapping[str, Array]


def is_person(model: Model) -> bool:
    """Whether its bodies' names include a pelvis, a thigh and a shank."""
    kinds = {part.kind for part in bodies_by_part(body.name for body in model.bodies)}
    return {"pelvis", "thigh", "shank"} <= kinds


def transfer(model: Model, recordings: Sequence[Recording], pinned: Mapping[str, str]) -> Subject:
    """The model with the recordings' markers, at its own size.

    Args:
        pinned: label -> body. If there are any, only these markers are added.
    """
    human = load_model("human")
    ours, theirs = (bodies_by_part(body.name for body in m.bodies) for m in (human, model))
    held = {x: ours[part] for x, body in pinned.items() if (part := part_named(body)) in ours}
    spread = np.nan_to_num(np.ptp(recordings[-1].positions, axis=0), nan=np.inf).max(axis=1)
    static = recordings[-1] if recordings[1:] and np.median(spread) < TUNING.still else None
    moving = recordings[: -1 if static else None]
    carried = {segment.name: segment.markers for segment in human.segments}
    unnamed = {x: body for x, body in held.items() if not suggestions(x, carried[body], ())}
    found = personalise(human, moving, static=static, markers=unnamed)
    source = _stand(found.model, 0 * rest_motion(found.model), zeroed=True)
    target = _stand(model, rest_motion(model))
    sizes = _sizes(source.anchors, target.anchors)
    landmarks = {
        name: suggestions(marker_name(sensor), human.markers, ())
        for name, sensor in zip(model.markers, model.sensors, strict=False)
    }
    on = {label: segment.name for segment in model.segments for label in segment.markers}
    added, renamed, assignments = {}, {}, []
    for label, segment, landmark, basis in found.assignments:
        part = part_named((segment or "").replace("clavicle", "thorax"))
        if (pinned and label not in held) or not any(label in r.labels for r in moving):
            continue
        if label not in source.markers or part not in source.anchors.keys() & target.anchors:
            assignments.append(Assignment(label, None, None, basis))
            continue
        body, size = theirs[part], sizes.get(part, sizes[Part("pelvis")])
        place = target.anchors[part] + (source.markers[label] - source.anchors[part]) / size
        landmark = landmark if basis == "label" else None
        same = [name for name, own in landmarks.items() if landmark in own or name == label]
        same = [n for n in same if np.linalg.norm(target.markers[n] - place) < TUNING.same_marker]
        if same := [n for n in same if on.get(n) == body and n not in renamed and not pinned]:
            renamed[same[0]] = label
        else:
            pose = target.poses[body][0]
            added[label] = body, pose_rotations(pose).inv().apply(place - pose[:3])
        assignments.append(Assignment(label, body, next(iter(same), None), basis))
    warning = (
        f"{len(added)} markers that {model.name!r} does not have were placed on it from the human "
        "template, so its angles' zeros are that template's."
    )
    placed = with_markers(model, added, renamed, keep=bool(pinned))
    return Subject(
        placed, assignments, [*found.warnings, *[warning] * bool(added)], (), found.findings
    )


def _stand(model: Model, motion: Array, zeroed: bool = False) -> _Standing:
    """With `zeroed`, in the axes of its root, which are the template's."""
    stood = animate(model, np.zeros(1), motion)
    root = next(iter(stood.poses.values()))[0]
    turn = to_y_up(np.array([0.0, 0.0, 1.0])) * pose_rotations(root).inv()
    axes = turn.as_matrix() if zeroed else np.eye(3)
    segments = {segment.name: segment for segment in model.segments}
    anchors = {}
    for part, name in bodies_by_part(segments).items():
        top = segments[name]
        while top.parent and not part_named(top.parent) and part.kind in ("foot", "forearm"):
            top = segments[top.parent]  # a talus or an ulna lies between
        if part.side and top.joint:
            anchors[part] = axes @ stood.joints[top.joint][0]
    hips = [at for part, at in anchors.items() if part.kind == "thigh"]
    for part in (part for part in bodies_by_part(segments) if not part.side and hips):
        anchors[part] = np.mean(hips, axis=0)
    markers = stood.predicted.channels("position") if stood.predicted else {}
    return _Standing({name: axes @ at[0] for name, at in markers.items()}, anchors, stood.poses)


def _sizes(source: Mapping[Part, Array], target: Mapping[Part, Array]) -> dict[Part, float]:
    """Each long bone's length over the model's; and their mean, under the pelvis."""
    sizes = {}
    for part in source.keys() & target.keys():
        below = Part(_BELOW.get(part.kind, ""), part.side)
        if below in source and below in target:
            lengths = [np.linalg.norm(own[below] - own[part]) for own in (source, target)]
            sizes[part] = float(lengths[0] / lengths[1])
    return sizes | {Part("pelvis"): float(np.mean(sorted(sizes.values()) or [1.0]))}
