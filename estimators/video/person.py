"""The human model, with a detector's keypoints as its markers."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

import kinefit
from estimators.video.posture import load_postures
from estimators.video.subject import Limb, Subject
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.animate import rest_motion
from kinefit.model import Model
from kinefit.parts import Joint, Sensor

TEMPLATE_HEIGHT = 1.75  # metres
_CHAINS = (("Hip", "Knee", "Ankle"), ("Shoulder", "Elbow", "Wrist"))
LIMBS = tuple(tuple(side + part for part in chain) for chain in _CHAINS for side in "LR")
JOINTS = tuple(name for limb in LIMBS for name in limb)
# The links and the four sides of the trunk, as places in JOINTS.
_SPANS = (*((i, i + 1) for i in range(12) if i % 3 < 2), (0, 6), (3, 9), (0, 3), (6, 9))
# Points on the head and on the left foot: the joint above, the offset and its error, in metres.
_LANDMARKS = {
    "Nose": ("neck", (0.115, 0.0, 0.1), (0.02, 0.0, 0.015)),
    "Eye": ("neck", (0.095, 0.033, 0.13), (0.018, 0.006, 0.015)),
    "Ear": ("neck", (0.015, 0.073, 0.11), (0.012, 0.012, 0.015)),
    "BigToe": ("ankle", (0.16, -0.015, -0.06), (0.02, 0.01, 0.012)),
    "SmallToe": ("ankle", (0.13, 0.045, -0.06), (0.02, 0.01, 0.012)),
    "Heel": ("ankle", (-0.045, 0.0, -0.05), (0.012, 0.01, 0.012)),
}
KEYPOINTS = (*JOINTS, "Nose", *(side + name for name in list(_LANDMARKS)[1:] for side in "LR"))
# The errors of the template's offsets, in metres; detectors differ most in where they put the hips.
_OFFSETS = {
    "lumbar": (0, 0, 0.03),
    "hip": (0, 0.012, 0),
    "shoulder": (0, 0.015, 0),
    "neck": (0.02, 0, 0.02),
}
_HIP_KEYPOINT = 0.015  # metres by which detectors put a hip outside its centre
_LONG_BONES = ("knee", "ankle", "elbow", "wrist")
# Degrees about x, y and z: the usual spread, and the limits on the left side.
_BALLS = {
    "lumbar": ((10, 15, 15), ((-45, 45), (-40, 80), (-60, 60))),
    "neck": ((12, 20, 25), ((-50, 50), (-70, 70), (-85, 85))),
    "hip": ((60, 90, 20), ((-45, 90), (-140, 45), (-55, 65))),
    "ankle": ((12, 20, 15), ((-40, 40), (-45, 65), (-45, 45))),
    "shoulder": ((120, 120, 50), ((-180, 180), (-180, 180), (-130, 130))),
}
_HINGES = {
    "knee_flexion": (90, (-5, 160)),
    "elbow_flexion": (90, (-5, 160)),
    "clavicle_protraction": (10, (-35, 35)),
    "clavicle_elevation": (10, (-20, 45)),
}
_SWIFT = ("hip", "knee", "ankle", "shoulder", "elbow")
_SYMMETRY = 0.97  # the correlation of a left length with the right one


def build_person(keypoints: Collection[str], height: float, height_error: float) -> Subject:
    """A person of `height` metres, known to the share `height_error`, with these of `KEYPOINTS`.

    The limbs always move; the head and the feet only if they carry keypoints.
    """
    template, scale = _template(), height / TEMPLATE_HEIGHT
    frames = {body.joint: body.frame for body in template.bodies}
    centres = {name: f"{name[1:].lower()}_{name[0].lower()}" for name in JOINTS}
    markers = {name: frames[centre] for name, centre in centres.items()}
    landmarks = [_landmark(name, frames, scale) for name in KEYPOINTS[12:] if name in keypoints]
    markers |= {joint.name.removesuffix("_at"): joint.name for joint in landmarks}
    carrying = {joint.parent for joint in landmarks}
    used = {joint.name for body in template.bodies for joint in template.chain(body.frame)}
    joints = [_adapted(j, scale, j.name in carrying) for j in template.joints if j.name in used]
    names = {centre: name for name, centre in centres.items()}
    model = Model(
        [*joints, *landmarks],
        [Sensor(name, "position", joint) for name, joint in markers.items()],
        [replace(body, joint=names.get(body.joint or "", body.joint)) for body in template.bodies],
        name="human",
    )
    owner = {name: joint for joint in model.joints for name in joint.coordinates}
    trunks = {"Hip": model.bodies[0].frame, "Shoulder": frames["lumbar"]}
    limbs = tuple(
        Limb(own, trunks[own[0][1:]], markers[own[0]], owner[_flexion(own[1])].name)
        for own in LIMBS
    )
    varying = [joint for joint in model.joints if joint.role == "varying"]
    sliding = np.array([owner[name].kind == "T" for name in model.coordinates])
    in_limb = np.array([_part(owner[name].name) in _SWIFT for name in model.coordinates])
    turning = np.where(in_limb, TUNING.turning, TUNING.trunk_turning)
    return Subject(
        model,
        *_constants(model, height_error),
        np.vstack([_limits(joint) for joint in varying]),
        np.where(sliding, TUNING.moving, turning),
        np.where(sliding, np.inf, turning * TUNING.coasting**2),
        scale,
        limbs,
        load_postures(),
        _SPANS,
    )


def stand_upright(subject: Subject, states: Array) -> tuple[Subject, Array]:
    """The same poses, (..., coordinates), with the pelvis's angles counted about whichever of the
    world's axes is nearest to up. About z they would be in gimbal lock in a camera's frame."""
    pelvis, joints = subject.model.bodies[0].frame, list(subject.model.joints)
    columns, at = subject.columns(pelvis), subject.model.index[pelvis]
    turns = Rotation.from_rotvec(states[..., columns].reshape(-1, 3))
    up = turns.apply([0.0, 0.0, 1.0]).mean(axis=0)
    axis = np.sign(up) * (np.arange(3) == np.abs(up).argmax())
    level = Rotation.align_vectors(axis, [0.0, 0.0, 1.0])[0]
    upright = Joint("upright", "R", joints[at].parent, "known", value=level.as_rotvec())
    joints[at : at + 1] = upright, replace(joints[at], parent=upright.name)
    states = states.copy()
    states[..., columns] = (level.inv() * turns).as_rotvec().reshape(*states.shape[:-1], 3)
    return replace(subject, model=subject.model.replace(joints=joints)), states


def span_ratios(subject: Subject, points: Array) -> Array:
    """(..., spans) distances between (..., keypoints, 2 or 3) points, over the person's own."""
    a, b = np.transpose(_SPANS)
    rest = subject.keypoints(rest_motion(subject.model))[0]
    lengths = np.linalg.norm(points[..., a, :] - points[..., b, :], axis=-1)
    return lengths / np.linalg.norm(rest[a] - rest[b], axis=-1)


@cache
def _template() -> Model:
    return kinefit.load_model("human")


def _flexion(keypoint: str) -> str:
    return f"{keypoint[1:].lower()}_flexion_{keypoint[0].lower()}"


def _part(name: str) -> str:
    return name.partition("_")[0]


def _landmark(name: str, frames: dict[str | None, str], scale: float) -> Joint:
    above, offset, std = _LANDMARKS[name if name == "Nose" else name[1:]]
    parent = frames[above if above == "neck" else f"{above}_{name[0].lower()}"]
    value = scale * np.multiply(offset, (1, -1 if name[0] == "R" else 1, 1))
    return Joint(f"{name}_at", "T", parent, "constant", value=tuple(value), std=std)


def _adapted(joint: Joint, scale: float, carrying: bool) -> Joint:
    """The template's joint at this size and with this method's priors; fixed if never seen."""
    part, fixed = _part(joint.name), Joint(joint.name, joint.kind, joint.parent, "known", axis="x")
    if joint.role != "varying":
        value = scale ** (joint.kind in "ST") * np.array(joint.value)
        value += scale * _HIP_KEYPOINT * np.sign(value) * (part == "hip") * (0, 1, 0)[: joint.size]
        std = TUNING.length_std * np.abs(value) if part in _LONG_BONES else _OFFSETS.get(part, 0)
        role = "constant" if joint.kind == "T" and np.any(std) else "known"
        return replace(joint, role=role, value=tuple(value), std=tuple(np.ravel(std)))
    if part == "pelvis":
        return replace(joint, std=1e3)
    if joint.is_ball and part in _BALLS and (carrying or part not in ("neck", "ankle")):
        return replace(joint, std=tuple(np.radians(_BALLS[part][0])))
    if hinge := _HINGES.get(joint.coordinates[0][:-2]):
        return replace(joint, std=np.radians(hinge[0]), limits=tuple(np.radians(hinge[1])))
    return replace(fixed, axis=joint.axis)


def _limits(joint: Joint) -> Array:
    if not joint.is_ball or _part(joint.name) not in _BALLS:
        return np.array([joint.limits or (-np.inf, np.inf)] * joint.size)
    limits = np.radians(_BALLS[_part(joint.name)][1])
    if joint.name.endswith("_r"):
        limits[::2] = -limits[::2, ::-1]
    return limits


def _constants(model: Model, height_error: float) -> tuple[Array, Array]:
    """Their prior: the two sides are nearly alike, and all grow with the height."""
    parameters = model.parameters
    mean, std = parameters.value[parameters.constant], parameters.std[parameters.constant]
    names = [parameters.names[p] for p in parameters.constant]
    kinds = np.array([n.lstrip("LR").replace("_l_", "_").replace("_r_", "_") for n in names])
    signs = np.array([-1 if n[-1] == "y" and (n[0] == "R" or "_r_" in n) else 1 for n in names])
    alike = _SYMMETRY * (kinds[:, None] == kinds) + (1 - _SYMMETRY) * np.eye(len(kinds))
    return mean, alike * np.outer(signs * std, signs * std) + height_error**2 * np.outer(mean, mean)
