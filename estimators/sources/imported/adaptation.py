"""From an imported model and recordings to the subject's own starting model."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.horn.alignment import align
from estimators.sources.imported.transfer import is_person, transfer
from estimators.sources.same_subject import is_mirrored
from estimators.sources.subject import Subject
from estimators.sources.template.keyframes import keyframe_points
from estimators.sources.template.proportions import overall_size, placement, rest_places
from kinefit.anatomy import part_named
from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.formats.opensim.importing import FLOOR, scale_names
from kinefit.formats.opensim.tuning import TUNING
from kinefit.formats.opensim.upright import to_y_up
from kinefit.kinematics.animate import frame_poses, pose_rotations, rest_motion
from kinefit.labels import match_labels, split_label
from kinefit.model import Model
from kinefit.parts import Joint
from kinefit.recording import Recording

_MOST_SCALED = 4.0  # a newborn is more than a quarter of an adult's size
_LONG = 0.1  # metres to a marked body, over which a bare one has a scale of its own


def adapt_imported(model: Model, recordings: Sequence[Recording], calibrate: bool) -> Subject:
    """The model with the markers that the recordings have, in their axes and at their size.

    Without `calibrate` its size and its marker places stay the file's.
    """
    labels = _labels(model, recordings)
    on = {label: segment.name for segment in model.segments for label in segment.markers}
    vague = {
        n: on[n] for n, std in zip(model.markers, placement(model), strict=True) if std > _LONG
    }
    subject = Subject(model, (), ())
    if calibrate and is_person(model) and (vague or _is_strange(model, recordings[0])):
        try:
            subject = transfer(model, recordings, vague)
            labels = _labels(subject.model, recordings)
        except InputError as error:
            if not labels:
                raise
            subject = Subject(model, (), [f"No markers could be placed by shape: {error}"])
    if not labels:
        has = f"has the markers {listed(model.markers)}" if model.markers else "has no markers"
        raise InputError(
            f"{recordings[0].source or 'the recording'}: none of its labels is a marker of the "
            f"model {model.name!r}, which {has}. Say which is which with --markers MAP.yaml"
        )
    ready = _sized_and_placed(_with_labels(subject.model, labels, calibrate), recordings, calibrate)
    return replace(subject, model=ready.replace(adapted=True))


def _is_strange(model: Model, trial: Recording) -> bool:
    """Whether the labels match few markers, or leave a leg bare while other markers go unused."""
    labels, count = _labels(model, [trial]), len(trial.labels)
    legs = [s for s in model.segments if (p := part_named(s.name)) and p.kind in ("thigh", "shank")]
    bare = any(segment.markers and labels.keys().isdisjoint(segment.markers) for segment in legs)
    few = 2 * len(labels) < min(len(model.markers) or count, count)
    return few or (bare and count - len(labels) >= 3)


def _checked_size(model: Model, rest: Array, points: Array, source: str) -> float:
    """The subject's size over the model's. Another unit is refused, and so is a mirror image."""
    size, placed = np.nan_to_num(overall_size(model, points), nan=1.0), placement(model) < _LONG
    if not 1 / _MOST_SCALED < size < _MOST_SCALED:
        raise InputError(
            f"{source}: the markers lie {size:.2g} times as far apart as those of the model "
            f"{model.name!r}. Check the unit of length, which --units sets"
        )
    if placed.any() and is_mirrored(rest[None, placed], points[:, placed]):
        raise InputError(
            f"{source}: the markers form the mirror image of the model {model.name!r}. Either the "
            "left and right labels are swapped, or the axes are left-handed: negate one"
        )
    return size


def _sized_and_placed(model: Model, recordings: Sequence[Recording], calibrate: bool) -> Model:
    points = np.concatenate([keyframe_points(model.markers, own) for own in recordings])
    joints = {joint.name: joint for joint in model.joints}
    unturned = model
    if np.any(model.joint(FLOOR).value):
        joints[FLOOR], own = replace(joints[FLOOR], value=0.0), _floor(model).inv()
        unturned = model.replace(joints=list(joints.values()), gravity=own.apply(model.gravity))
    rest = rest_places(unturned)
    size = _checked_size(model, rest, points, recordings[0].source or "the recording")
    if calibrate:
        joints |= _sized(model, size)
    joints |= _placed(unturned, rest, points)
    gravity = Rotation.from_rotvec(joints[FLOOR].value).apply(unturned.gravity)
    model = model.replace(joints=list(joints.values()), gravity=gravity.round(9) + 0.0)
    return _symmetric(model) if calibrate else model


def _symmetric(model: Model) -> Model:
    """The model with each right body's scale tied to the left one's, in its prior."""
    names = [model.parameters.names[p] for p in model.parameters.constant]
    twins = [(name, name.replace("_r_scale", "_l_scale")) for name in names]
    twins = [(right, left) for right, left in twins if left != right and left in names]
    rows, rest = [], np.sqrt(1 - TUNING.symmetry**2)
    for k, (right, left) in enumerate(twins):
        before = [0.0] * (2 * k)
        rows += [(right, [*before, 1.0]), (left, [*before, TUNING.symmetry, float(rest)])]
    return model.replace(correlation=rows)


def _floor(model: Model) -> Rotation:
    return Rotation.from_rotvec(model.joint(FLOOR).value)


def _labels(model: Model, recordings: Sequence[Recording]) -> dict[str, str]:
    """The model's marker -> its label in the first recording that shows it."""
    labels: dict[str, str] = {}
    for recording in reversed(recordings):
        seen = np.isfinite(recording.positions[:, :, 0]).any(axis=0)
        labels |= _match(model.markers, [recording.labels[i] for i in np.flatnonzero(seen)])
    return labels


def _with_labels(model: Model, labels: Mapping[str, str], calibrate: bool) -> Model:
    """Markers take their labels, and those that have none are left out. So are offsets of zero
    that will stay so."""
    placing = {joint.name for joint in model.joints if joint.name.endswith("/location")}
    placing |= {joint.name for joint in model.joints if joint.parent in placing}
    sensors, carrying = [], set()
    for sensor in model.sensors:
        if sensor.kind != "position" or sensor.name in labels:
            joint = model.joint(sensor.joint)
            idle = not calibrate and joint.parent in placing and joint.value == (0, 0, 0)
            label = labels[sensor.name] if sensor.kind == "position" else sensor.name
            sensors.append(
                replace(sensor, name=label, joint=str(joint.parent if idle else joint.name))
            )
            carrying |= {joint.parent, sensors[-1].joint}
    gone = placing - carrying
    return model.replace(joints=[j for j in model.joints if j.name not in gone], sensors=sensors)


def _match(names: Sequence[str], labels: Sequence[str]) -> dict[str, str]:
    """A model's marker -> its label, which may differ in case, prefix and punctuation."""
    found = match_labels(names, labels)

    def plain(words: list[str]) -> dict[str, str]:
        forms = [re.sub(r"[\W_]", "", split_label(word)[1]).upper() for word in words]
        return {form: w for form, w in zip(forms, words, strict=True) if forms.count(form) == 1}

    spare = plain([label for label in labels if label not in found.values()])
    wanted = plain([name for name in names if name not in found])
    return found | {name: spare[form] for form, name in wanted.items() if form in spare}


def _sized(model: Model, size: float) -> dict[str, Joint]:
    """The scales, started at the subject's size. A body that the markers cannot measure, such
    as a talus or a patella, follows a neighbour that they can."""
    segments = {segment.name: segment for segment in model.segments}
    poses = frame_poses(model, rest_motion(model), [body.frame for body in model.bodies])[0]
    origin = dict(zip(segments, poses[:, :3], strict=True))
    marked: dict[str | None, str] = {}  # the nearest marked body at or below each
    for segment in reversed(model.segments):
        if segment.markers:
            marked[segment.name] = segment.name
        if segment.name in marked:
            marked[segment.parent] = marked[segment.name]
    joints = {}
    for name, segment in segments.items():
        leader = name if segment.markers else marked.get(name, segment.parent)
        if name in marked and np.linalg.norm(origin[marked[name]] - origin[name]) > _LONG:
            leader = name
        for own in dict.fromkeys(scale_names(name, f"{name}_scale" not in model.index)):
            joint = model.joint(own)
            if leader == name and joint.role == "constant":
                grown = size * np.array([joint.value, joint.std])
                joints[own] = replace(joint, value=grown[0], std=grown[1] / np.array(joint.value))
            elif f"{leader}_scale" in model.index:
                joints[own] = replace(joint, role="known", value=0.0, driver=f"{leader}_scale")
            elif joint.driver is None:
                joints[own] = replace(joint, role="known", value=size * np.array(joint.value))
    return joints


def _placed(model: Model, rest: Array, points: Array) -> dict[str, Joint]:
    """The floor, turned to the recording's axes, and a free root where the recording starts.

    A model that is fixed to the ground is taken to be in the recording's axes.
    """
    chains = ([j for j in model.chain(b.frame)[::-1] if j.role == "varying"] for b in model.bodies)
    root = next(filter(None, chains))
    fitted = align(rest, points)
    sure = np.flatnonzero(fitted.determined)
    if not len(sure) or not any(joint.kind in "ST" for joint in root):
        return {}
    turns = Rotation.from_matrix(fitted.matrix[sure])
    if [joint.kind for joint in root] != ["T", "R"]:  # it cannot turn to face any way
        cube = Rotation.create_group("O")
        floor = cube[int((cube * turns.mean().inv()).magnitude().argmin())]
        return {FLOOR: replace(model.joint(FLOOR), value=floor.as_rotvec())}
    own_up = -np.array(model.gravity)
    standing = turns.apply(own_up).mean(axis=0)
    up = np.sign(standing) * (np.arange(3) == np.abs(standing).argmax())
    level = np.allclose(own_up, up * np.linalg.norm(own_up))
    floor = Rotation.identity() if level else to_y_up(up).inv() * to_y_up(own_up)
    start, pose = frame_poses(model, rest_motion(model), [root[0].parent or FLOOR, root[1].name])[0]
    back, first = (floor * pose_rotations(start)).inv(), turns[0]
    origin = first.apply(pose[:3]) + fitted.translation[sure[0]] - floor.apply(start[:3])
    return {
        FLOOR: replace(model.joint(FLOOR), value=floor.as_rotvec()),
        root[0].name: replace(root[0], value=back.apply(origin)),
        root[1].name: replace(root[1], value=(back * first * pose_rotations(pose)).as_rotvec()),
    }
