"""Stands a subject's model on the laboratory's floor."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.sources.subject import Subject
from kinefit.anatomy import bodies_by_part
from kinefit.arrays import Array
from kinefit.errors import InputError, listed
from kinefit.finding import Finding
from kinefit.formats.opensim.upright import to_y_up
from kinefit.kinematics.animate import frame_poses, pose_rotations, rest_motion
from kinefit.kinematics.vertical import (
    DECISIVE,
    DIRECTIONS,
    direction,
    nearest_direction,
    up_evidence,
)
from kinefit.labels import match_labels
from kinefit.model import Model
from kinefit.parts import Joint
from kinefit.recording import Recording


def upright(subject: Subject, trials: Sequence[Recording], up: str | None = None) -> Subject:
    """The subject with its root's angles measured from the vertical, or a finding on the doubt.

    A source leaves a body's gravity along the axis that the subject mostly stands along. That is
    only one piece of evidence: a sprinter leans past 45 degrees, and a patient lies down. Where
    the legs bear markers, the floor, the travel and the flights are weighed with it.

    Args:
        subject: only the human model and OpenSim's, with markers, have a root to turn.
        trials: the subject's.
        up: the vertical, such as "+z", if the user states it.
    """
    model = subject.model
    if not (model.name == "human" or model.opensim) or not model.markers:
        return subject
    posture, root = nearest_direction(-np.array(model.gravity)), _free_root(model)
    has_legs = any(part.kind == "shank" for part in bodies_by_part(b.name for b in model.bodies))
    if up is None and root and has_legs and not model.calibrated:
        up, doubts = _weighed(model, trials, direction(posture))
        subject = replace(subject, findings=[*subject.findings, *doubts])
    if up is None or direction(up) @ direction(posture) == 1:
        return subject
    if not root:
        raise InputError(
            f"--up {up}: the root of {model.name!r} cannot turn every way, and the markers lie on "
            f"it with {posture} up; leave --up out, or use a model with a free root"
        )
    return replace(subject, model=_stood(model, *root, direction(up)))


def _weighed(
    model: Model, trials: Sequence[Recording], posture: Array
) -> tuple[str, list[Finding]]:
    bodies = (t.select(labels=[*match_labels(model.markers, t.labels).values()]) for t in trials)
    evidence = np.mean([up_evidence(own.positions, own.times, posture) for own in bodies], axis=0)
    best, rival = np.argsort(-evidence, kind="stable")[:2]
    up, names = DIRECTIONS[best], tuple(compress(model.coordinates, model.places_root))
    cause = (
        f"The vertical is taken to be {up}, but the floor, the travel and the posture allow "
        f"{DIRECTIONS[rival]} too. Only {listed(names)} depend on it."
    )
    doubt = Finding("vertical", "fair", cause, "State it with --up.", names)
    return up, [doubt] if evidence[best] - evidence[rival] < DECISIVE else []


def _free_root(model: Model) -> tuple[Joint, Joint] | None:
    """The translation and the rotation that place the body, if it is free."""
    chains = ([j for j in model.chain(b.frame)[::-1] if j.role == "varying"] for b in model.bodies)
    root: list[Joint] = next(filter(None, chains), [])
    return (root[0], root[1]) if [joint.kind for joint in root] == ["T", "R"] else None


def _stood(model: Model, slide: Joint, ball: Joint, up: Array) -> Model:
    """Turn the floor, which is the joint above the root, and keep the body where it rests."""
    if slide.parent is None:
        floor = Joint(f"{ball.name}_turn", "R", role="known")
        slide, others = replace(slide, parent=floor.name), [j for j in model.joints if j != slide]
        model = model.replace(joints=[floor, slide, *others])
    floor = model.chain(slide.name)[-1]
    old = Rotation.from_rotvec(floor.value)
    new = to_y_up(up).inv() * to_y_up(old.apply(-np.array(model.gravity), inverse=True))
    base, body = frame_poses(model, rest_motion(model), [str(slide.parent), ball.name])[0]
    change = new * old.inv()
    back = (change * pose_rotations(base)).inv()
    values = {
        floor.name: new.as_rotvec(),
        slide.name: back.apply(body[:3] - change.apply(base[:3])),
        ball.name: (back * pose_rotations(body)).as_rotvec(),
    }
    joints = [replace(j, value=values[j.name]) if j.name in values else j for j in model.joints]
    return model.replace(joints=joints, gravity=0.0 - np.linalg.norm(model.gravity) * up)
