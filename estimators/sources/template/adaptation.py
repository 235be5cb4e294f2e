"""From a template and recordings to the subject's own starting model."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.sources.same_subject import check_same_subject
from estimators.sources.subject import Assignment, Subject
from estimators.sources.template import editing
from estimators.sources.template.aliases import suggestions
from estimators.sources.template.by_name import match_by_name
from estimators.sources.template.figure import Figure, is_human
from estimators.sources.template.fit import find_poses, fit_constants
from estimators.sources.template.keyframes import choose_keyframes, shown_labels
from estimators.sources.template.knee_device import knee_devices, with_knee_markers
from estimators.sources.template.matching import Match, match
from estimators.sources.template.proportions import prior_covariance, resized
from estimators.sources.template.static import Standing
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import single_thread
from kinefit.errors import InputError, listed, unknown
from kinefit.formats.common.files import naming
from kinefit.formats.marker_map import MarkerMap, checked_map
from kinefit.kinematics.animate import frame_poses
from kinefit.kinematics.cardan import Cardan
from kinefit.labels import match_labels, split_label, subjects
from kinefit.language import compile_model, describe_model
from kinefit.model import Model
from kinefit.recording import Recording


def adapt(model: Model, recordings: Sequence[Recording], **options: Any) -> Model:
    """A template made the subject's own.

    Args:
        model: a template.
        recordings: trials of one subject.
        **options: those of `personalise`.

    Returns:
        The model that `personalise` finds.
    """
    return personalise(model, recordings, **options).model


def personalise(
    model: Model,
    recordings: Sequence[Recording],
    *,
    static: Recording | None = None,
    markers: MarkerMap | None = None,
    lengths: Mapping[str, float] | None = None,
    knee: str = "hinge",
) -> Subject:
    """The template with the recordings' markers on it, scaled per segment, and stood upright.

    Args:
        model: a template. One without the human model's segments goes by labels alone.
        recordings: trials of one subject.
        static: a standing trial, which sets the legs' centres and zeros.
        markers: label -> landmark, segment or None, which overrules the match.
        lengths: "thigh", "shank_l" and so on -> metres between the segment's joint centres.
        knee: "hinge", or "ball" for three rotations.

    Returns:
        The subject. Its model lacks the limbs that bear no marker; if the root has none, the first
        segment that has becomes the root, and rests where the first recording starts. Its
        constants carry the uncertainty that this fit leaves, as the prior of a calibration.
    """
    every, human = [*recordings, *([static] if static else ())], is_human(model)
    if knee not in editing.KNEES:
        raise unknown("knee", knee, editing.KNEES)
    if not human and (lengths or knee != "hinge"):
        raise InputError(
            f"lengths and knees can be set only on the human model, not {model.name!r}"
        )
    pinned = checked_map(markers or {}, model, every)
    if static and len(shared := match_labels(shown_labels(recordings), static.labels)) < 3:
        raise InputError(
            f"the static trial shares {len(shared)} labels with the moving one; "
            "it needs the same markers under the same labels"
        )
    check_same_subject(recordings, static)
    with naming(recordings[0].source or "the recording"), single_thread():
        _refuse_several_people(model, recordings[0])
        devices = knee_devices(static, pinned) if static and human else {}
        static = with_knee_markers(static, devices) if static and devices else static
        keyframes = choose_keyframes(recordings, static)
        found = (
            match(Figure(model), keyframes, pinned)
            if human
            else match_by_name(model, keyframes, pinned)
        )
        found = _on_moving_segments(found)
        description = editing.trimmed(model, found.assignments, found.skin)
        warnings = list(found.warnings)
        if human and _tilt_is_unseen(description, found):
            editing.lock_lumbar_flexion(description)
            warnings.append(
                "No point shows the tilt of the pelvis, so it follows the trunk: hip flexion is "
                "the thigh's against the trunk, and there is no lumbar flexion."
            )
        subject, measured = resized(compile_model(description), found.size), {}
        if lengths:
            measured = editing.set_lengths(description := describe_model(subject), lengths)
            subject = compile_model(description)
        subject, poses = _fit(subject, found)
    if human and static:
        standing = _standing(subject, poses[-1], found)
        description = standing.calibrated(measured, knee == "ball", devices)
        if standing.lacking:
            warnings.append(
                f"The static trial shows no {listed(standing.lacking)}, so the centres and zeros "
                "that need those landmarks rest on the motion and the template."
            )
    else:
        description = describe_model(subject)
    moving = found.keyframes.only(found.keyframes.moving).labels
    for body in description["bodies"]:  # the static trial's own markers have done their work
        body["markers"] = {x: own for x, own in body.get("markers", {}).items() if x in moving}
    if knee == "ball":
        editing.make_ball_knees(description)
    subject = _upright(description, poses)
    known = {assignment.label: assignment for assignment in found.assignments}
    for side, device in devices.items():
        known |= {x: Assignment(x, f"thigh_{side}", None, "label") for x in device.labels}
    mapped = match_labels(labels := shown_labels(every), pinned)
    unused = (Assignment(x, None, None, "map" if x in mapped else "shape") for x in labels)
    assignments = [known.get(assignment.label, assignment) for assignment in unused]
    return Subject(subject, assignments, warnings, findings=found.findings)


def _refuse_several_people(model: Model, recording: Recording) -> None:
    names = Counter(split_label(label)[1] for label in recording.labels)
    repeated = [x for x in recording.labels if names[split_label(x)[1]] > 1]
    known = [x for x in repeated if suggestions(x, model.markers, ())]
    if len(people := subjects(repeated if len(repeated) > TUNING.several else known)) > 1:
        raise InputError(
            f"it holds several subjects, and the model {model.name!r} takes one. "
            f"Choose with --subject: {', '.join(people)}"
        )


def _fit(subject: Model, found: Match) -> tuple[Model, Array]:
    """The model with its constants fitted to the keyframes, and its poses in them."""
    model = subject.replace(sensors=[own for own in subject.sensors if own.kind == "position"])
    points = found.keyframes.of(model.markers)
    covariance = prior_covariance(model, {x: found.size**2 * c for x, (_, c) in found.skin.items()})
    start = _matched_poses(model, found) if found.poses else find_poses(model, points)
    fitted, poses = fit_constants(model, points, start, covariance)
    predicted = frame_poses(fitted, poses, [sensor.joint for sensor in fitted.sensors])[:, :, :3]
    misses = np.linalg.norm(predicted - points, axis=2)
    if not np.nanmedian(misses) < TUNING.far * found.size:
        worst = [model.markers[i] for i in np.argsort(-np.nan_to_num(misses).mean(axis=0))[:4]]
        raise InputError(
            f"the markers do not fit the model {model.name!r} in any pose or proportions; the "
            f"worst are {listed(worst)}. Check the labels, the map, and that the axes are "
            "right-handed, or fit with no model"
        )
    return subject.replace(joints=fitted.joints, correlation=fitted.correlation), poses


def _on_moving_segments(found: Match) -> Match:
    """The match less the static trial's own markers on segments that are bare in the others."""
    moving = found.keyframes.only(found.keyframes.moving).labels
    marked = {a.segment for a in found.assignments if a.label in moving}
    return found._replace(assignments=[a for a in found.assignments if a.segment in marked])


def _tilt_is_unseen(description: editing.Description, found: Match) -> bool:
    """Whether there is a waist, and all points of the pelvis are on the line through the hips."""
    own = {a.landmark for a in found.assignments if a.segment == "pelvis"}
    waist = any(body["name"] == "thorax" and "parent" in body for body in description["bodies"])
    return waist and own <= {"LHJC", "RHJC", "MIDHIP"}


def _matched_poses(model: Model, found: Match) -> Array:
    axes, origin = found.poses[model.bodies[0].name]
    angles = [found.angles[name] for name in model.coordinates[6:]]
    poses = Cardan(model).states(np.column_stack([origin, origin, *angles]))
    poses[:, 3:6] = Rotation.from_matrix(axes).as_rotvec()
    return poses


def _standing(subject: Model, pose: Array, found: Match) -> Standing:
    places = zip(found.keyframes.labels, found.keyframes.points[-1], strict=True)
    points = {label: place for label, place in places if np.isfinite(place).all()}
    shown = [a for a in found.assignments if a.landmark and a.label in points]
    return Standing(subject, pose, points, {str(a.landmark): points[a.label] for a in shown})


def _upright(description: dict[str, Any], poses: Array) -> Model:
    """Turn the root's z to the axis that the subject stands along, and rest it at `poses[0]`."""
    turns = Rotation.from_rotvec(poses[:, 3:6])
    standing = turns.apply([0.0, 0.0, 1.0]).mean(axis=0)
    up = np.sign(standing) * (np.arange(3) == np.argmax(np.abs(standing)))
    floor = Rotation.align_vectors([up], [[0.0, 0.0, 1.0]])[0]
    rest = [*floor.inv().apply(poses[0, :3]), *(floor.inv() * turns[0]).as_rotvec()]
    description["bodies"][0]["joint"] |= {"turn": floor.as_rotvec(), "rest": rest}
    return compile_model(
        description | {"gravity": 0.0 - np.linalg.norm(description["gravity"]) * up}
    )
