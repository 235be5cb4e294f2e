"""The lengths of muscles and ligaments, which scale with their paths."""

from xml.etree.ElementTree import Element

import numpy as np

from kinefit.arrays import Array
from kinefit.formats.opensim.document import children, numbers, put, words
from kinefit.formats.opensim.functions import function_in, read_curve
from kinefit.formats.opensim.importing import build_model
from kinefit.formats.opensim.mechanism import ORIGIN, Mechanism
from kinefit.kinematics.animate import frame_poses, pose_rotations, rest_motion
from kinefit.kinematics.cardan import Cardan
from kinefit.kinematics.coupling import joint_values

_LENGTHS = ("optimal_fiber_length", "tendon_slack_length", "resting_length", "slack_length")


def path_lengths(mechanism: Mechanism) -> dict[Element, float]:
    """Force -> the length of its path in the default pose, from point to point, not wrapped."""
    model = build_model(mechanism, "")
    rest = rest_motion(model)
    values = joint_values(model, Cardan(model).angles(rest))
    poses = frame_poses(model, rest, [body.frame for body in model.bodies])[0]
    placed = zip(model.bodies, poses, pose_rotations(poses).as_matrix(), strict=True)
    bodies = {body.name: (pose[:3], matrix) for body, pose, matrix in placed}

    def coordinate(point: Element, key: str) -> Array:
        path = words(point, key, f"socket_{key}", f"socket_{key}_connectee_name")
        return values.get(path.rpartition("/")[2], np.zeros(1))

    def is_active(point: Element) -> bool:
        low, high = numbers(point, "range", (-np.inf, np.inf), finite=False)
        return bool(low - 1e-5 <= coordinate(point, "coordinate")[0] <= high + 1e-5)

    def place(point: Element) -> Array:
        at = numbers(point, "location", ORIGIN)
        for i, axis in enumerate("xyz"):
            if (function := function_in(point.find(f"{axis}_location"))) is not None:
                at[i] = read_curve(function)(coordinate(point, f"{axis}_coordinate"))[0]
        frame = mechanism.frame(point, "socket_parent_frame", "body")
        for offset in reversed(frame.offsets):
            at = offset.shift + offset.turn.apply(at)
        origin, matrix = bodies.get(frame.body, (0.0, np.eye(3)))
        return origin + matrix @ at

    lengths = {}
    for path in (e for e in mechanism.document.walk() if e.tag == "GeometryPath"):
        force = mechanism.document.parent[path]
        points = [place(p) for p in children(path.find("PathPointSet/objects")) if is_active(p)]
        if len(points) > 1:
            force = mechanism.document.parent[force] if force.tag == "path" else force
            lengths[force] = float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
    return lengths


def stretch(before: dict[Element, float], after: dict[Element, float]) -> None:
    """Scale each force's own lengths by as much as its path has grown."""
    for force, length in before.items():
        for key in (key for key in _LENGTHS if length > 0 and words(force, key)):
            put(force, key, numbers(force, key, [0.0]) * after[force] / length)
