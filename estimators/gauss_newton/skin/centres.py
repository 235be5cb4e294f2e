"""A learned model's joint centres, in terms of its constants."""

import numpy as np

from estimators.gauss_newton.filtering.marginals import centre_probes
from estimators.gauss_newton.skin.displacement import rigid_motion
from estimators.gauss_newton.skin.linkage import Linkage, linkage
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.linearise import Linearisation
from kinefit.model import Model


def with_free_centres(model: Model) -> Model:
    """A learned model with its centres' priors taken away, since they came from the same motion.

    A segment's own centre is its origin, so that is a shift of all its points together. Each point
    stays near its place, which keeps the segment's axes from turning.
    """
    reach, std = float(np.median(linkage(model).reach)), model.parameters.std.copy()
    frames = {body.frame: body.joint for body in model.bodies}
    marked = {sensor.joint for sensor in model.sensors}
    shifts: dict[str | None, Array] = {}
    for joint in model.joints:
        if joint.role == "constant" and joint.kind == "T" and joint.parent in frames:
            span, free = model.span(joint.name), frames[joint.parent] is not None
            size = reach * (TUNING.marker_size if joint.name in marked else 1.0)
            std[span] = size * (free | (std[span] > 0) | (joint.name not in marked))
            if free:
                shifts.setdefault(joint.parent, np.zeros((len(std), 3)))[span] = reach * np.eye(3)
    model = model.with_parameters(model.parameters.value, std)
    common = np.hstack([np.zeros((len(std), 0)), *shifts.values()])[model.parameters.constant]
    return model.with_covariance(model.covariance + common @ common.T)


def centre_shifts(model: Model, body: Linkage) -> Array:
    """(joints x 2 x 3, constants) how each centre moves among the markers of its two segments."""
    centres = {sensor.name: sensor for sensor in centre_probes(model).sensors}
    probes = [sensor for sensor in model.sensors if sensor.kind == "position"]
    probes += [centres[model.segments[child].joint or ""] for _, child in body.sides]
    constant = model.parameters.constant
    of_joints = constant < model.parameters.first[len(model.joints)]
    slopes = np.zeros((len(probes), 3, len(constant)))
    for part in (slice(len(body.owner)), slice(len(body.owner), None)):  # names may be shared
        probed = model.replace(sensors=probes[part])
        jacobian = Linearisation(probed, constant[of_joints])(probed.parameters.value)[2]
        slopes[part, :, : of_joints.sum()] = -jacobian[:, len(model.coordinates) :].reshape(
            -1, 3, of_joints.sum()
        )
    points = np.vstack([body.markers, body.centres])
    rigid = rigid_motion(points)
    shifts = np.zeros((*body.sides.shape, 3, len(constant)))
    for segment in np.unique(body.sides):
        joined = body.sides == segment
        # Centres only settle what a segment of one or two markers leaves open.
        weights = np.append(body.owner == segment, 1e-2 * joined.any(axis=1))[:, None, None]
        motion = np.linalg.lstsq(
            (weights * rigid).reshape(-1, 6),
            (weights * slopes).reshape(-1, len(constant)),
            rcond=1e-8,
        )[0]
        own = len(body.owner) + np.nonzero(joined)[0]
        shifts[joined] = slopes[own] - rigid[own] @ motion
    return shifts.reshape(-1, len(constant))
