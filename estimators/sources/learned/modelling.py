"""Write a learned skeleton as a minimal model, with priors that scale with the body."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.spatial.transform import Rotation

from estimators.sources.learned.frames import Frame, root_sequence
from estimators.sources.learned.hinges import slide
from estimators.sources.learned.naming import Names
from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from kinefit.arrays import Array

# Prior standard deviations, in units of the markers' spacing.
_MARKER_STD = 1.0
_JOINT_STD = 0.3
_TRAVEL_STD = 20.0
_TRAVEL_MOTION = 8.0
_TILT_STD = 0.1  # radians


def describe(
    skeleton: Skeleton, data: Postures, frames: Mapping[int, Frame], names: Names
) -> list[dict[str, Any]]:
    """The bodies, in the model language."""
    labels = names.markers
    constants: dict[int, dict[str, Array]] = {}
    bodies = []
    for segment, frame in frames.items():
        carried = _constants(skeleton, data, segment, frame)
        constants |= carried
        body: dict[str, Any] = {"name": names.segments[segment]}
        if frame.parent < 0:
            joint = _free_joint(skeleton, data, segment, frame)
        else:
            body["parent"] = names.segments[frame.parent]
            joint = _inner_joint(skeleton, segment, frame, frames[frame.parent])
            joint["at"] = constants[skeleton.neighbours[segment][frame.parent][1]]
            if frame.kind == "hinge":
                hinge = skeleton.joint_between(segment, frame.parent)
                _loosen(joint["at"], [*carried.values()], slide(skeleton, data, hinge)[1])
        body["joint"] = {"name": names.joints[segment], "type": frame.kind, **joint}
        own = sorted(skeleton.members[segment], key=lambda marker: labels[marker])
        body["markers"] = {labels[m]: {**constants[m], "noise": data.noise} for m in own}
        bodies.append(body)
    return bodies


def _free_joint(skeleton: Skeleton, data: Postures, segment: int, frame: Frame) -> dict[str, Any]:
    places = skeleton.poses[:, segment, :3] + skeleton.rotations[:, segment] @ frame.origin
    rest = np.median(places, axis=0)
    std = _TRAVEL_STD * data.spacing + 2 * places.std(axis=0).max()
    motion = _TRAVEL_MOTION * data.spacing
    if frame.kind == "translation":
        return {"rest": rest, "std": std, "motion": motion}
    return {
        "rest": [*rest, 0.0, 0.0, 0.0],
        "std": [std, 3.0],
        "motion": [motion, 2.0],
        "sequence": root_sequence(skeleton, segment, frame),
    }


def _inner_joint(skeleton: Skeleton, segment: int, frame: Frame, above: Frame) -> dict[str, Any]:
    """A joint whose angles are zero in the middle of its motion."""
    parent = skeleton.rotations[:, frame.parent] @ above.axes
    turns = Rotation.from_matrix(
        parent.swapaxes(1, 2) @ skeleton.rotations[:, segment] @ frame.axes
    )
    axes: dict[str, dict[str, Any]] = {
        "ball": {},
        "hinge": {"axis": "x", "tilt": {"std": _TILT_STD}},
        "universal": {"axis": ["x", "y"]},
    }
    return {"turn": turns.mean().as_rotvec(), **axes[frame.kind]}


def _constants(
    skeleton: Skeleton, data: Postures, segment: int, frame: Frame
) -> dict[int, dict[str, Array]]:
    """Point -> value and std, for a segment's markers and its children's joints."""
    markers = skeleton.members[segment]
    children = [ends[0] for n, ends in skeleton.neighbours[segment].items() if n != frame.parent]
    places = frame.place(skeleton.local[[*markers, *children]])
    sizes = np.repeat([_MARKER_STD, _JOINT_STD], [3 * len(markers), 3 * len(children)])
    std = data.spacing * sizes
    std[_gauge(places / data.spacing, frame.kind, len(markers))] = 0.0
    return {
        point: {"value": place, "std": own}
        for point, place, own in zip([*markers, *children], places, std.reshape(-1, 3), strict=True)
    }


def _loosen(centre: dict[str, Array], carried: list[dict[str, Array]], doubt: float) -> None:
    """Widen the priors that hold a hinge's centre along its axis, x, until they leave `doubt`."""
    held = np.array([centre["std"].max(), *(point["std"][0] for point in carried)])
    factor = max(1.0, doubt * np.linalg.norm(1 / held[held > 0]))
    centre["std"] *= factor
    for point in carried:
        point["std"][0] *= factor


def _gauge(places: Array, kind: str, markers: int) -> Array:
    """Which components of a segment's points to hold, so that its frame cannot drift among them.

    A frame may turn as its joint does. Markers are held in preference to joint centres, which are
    less well known. A hinge's slide along its axis is left to the prior, to show in its errors.
    """
    turns = [np.cross(axis, places).ravel() for axis in np.eye(3)]
    shifts = [np.tile(axis, len(places)) for axis in np.eye(3)]
    drifts = {
        "free": turns + shifts,
        "translation": shifts,
        "ball": turns,
        "universal": turns[:2],
        "hinge": turns[:1],
    }[kind]
    preference = np.where(np.arange(places.size) < 3 * markers, 1.0, 0.2)
    upper, order = qr(np.array(drifts) * preference, mode="r", pivoting=True)
    return order[: (np.abs(np.diag(upper)) > 1e-9).sum()]
