"""The sizes of the lasting errors of a model of markers, in time linear in its size.

They are those of `sensitivity`, which serves any sensors but is ten times as slow.
"""

from dataclasses import replace

import numpy as np

from estimators.gauss_newton.fast.bundles import Bodies, aligned, build_bodies, new_workspace
from estimators.gauss_newton.fast.poses import to_poses
from estimators.gauss_newton.fast.responses import Answers, Displacements, respond
from estimators.gauss_newton.filtering.marginals import at_centres
from estimators.gauss_newton.skin.displacement import Displacement
from estimators.gauss_newton.tuning import TUNING
from estimators.gauss_newton.uncertainty.sensitivity import Frames, ball_turns, square_root
from kinefit.arrays import Array
from kinefit.kinematics.batched import matrices
from kinefit.lanes import WIDTH
from kinefit.model import Model
from kinefit.parallel import spread
from kinefit.parts import Sensor
from kinefit.solving.readings import Readings

_SHARE = 512  # frames that a thread takes at a time


def sizes_along_tree(
    model: Model, covariance: Array | None, skin: Displacement | None, frames: Frames
) -> Array:
    """(frames, 4, series) standard errors by one frame's noise, constants, slide and wobble."""
    bodies, (count, n) = build_bodies(model, np.arange(len(model.sensors))), frames.poses.shape
    errors, series = _displacements(model, bodies, covariance, skin), n + 3 * len(at_centres(model))

    def answer(
        rows: slice | Array, errors: Displacements, variances: Array, loadings: Array
    ) -> None:
        own = Frames(*(part[rows] for part in frames))
        seen = np.where(own.used, 0.0, np.nan).repeat(3, axis=1)
        if skin and len(variances):
            errors = errors._replace(slide=skin.slide_variances(own.poses))
        out = Answers(variances, loadings, aligned((series, WIDTH)), aligned((4, series, WIDTH)))
        poses, by_angle = to_poses(bodies, own.poses), ball_turns(model, own.angles)
        work, by_angle = new_workspace(bodies), by_angle.reshape(len(poses), -1)
        respond(bodies, work, seen, poses, by_angle, errors, out)

    none, found = np.empty((0, 0), np.float32), np.empty((count, 4 * series), np.float32)
    if skin and model.learned and errors.usual.size:
        rows = np.arange(0, count, 1 + count // TUNING.skin_keyframes)
        loadings = np.empty((len(rows), errors.usual.size), np.float32)
        answer(rows, errors, none, loadings)
        usual = np.sort(loadings.T.copy())[:, len(rows) // 2].reshape(errors.usual.shape)
        errors.usual[:] = usual * ~model.places_root
    shares = [slice(start, start + _SHARE) for start in range(0, count, _SHARE)]
    list(spread(lambda rows: answer(rows, errors, found[rows], none), shares))
    return np.sqrt(np.maximum(found, 0.0, out=found), out=found).reshape(count, 4, series)


def _displacements(
    model: Model, bodies: Bodies, covariance: Array | None, skin: Displacement | None
) -> Displacements:
    """In its body's own frame, an error displaces a part alike in every pose, so one pose tells."""
    parameters, count, markers = model.parameters, len(bodies.kind), len(bodies.weight)
    constant, names = (
        parameters.constant[: 0 if covariance is None else None],
        bodies.joint.tolist(),
    )
    root = np.zeros((0, 0)) if covariance is None else square_root(covariance)
    probes = [*model.sensors, *at_centres(model)]
    probes += [Sensor("body", "position", model.joints[j].name) for j in names]
    probes += [Sensor("body", "orientation", model.joints[j].name) for j in names]
    probed = model.replace(sensors=[replace(s, name=str(i)) for i, s in enumerate(probes)])
    readings, rest = (
        Readings(probed, constant),
        parameters.value[None, np.append(parameters.varying, constant)],
    )
    places, origins, attitudes = np.split(readings(rest)[0], [-2 * count, -count])
    slopes = np.tensordot(readings.jacobian(rest)[0, :, :, len(parameters.varying) :], root, 1)
    moved, shifts, turns = np.split(slopes.swapaxes(1, 2), [-2 * count, -count])
    # Each has the world as a last body. Shifts are (points or bodies, errors, 3).
    origins, rotations = np.pad(origins[:, :3], [(0, 1), (0, 0)]), matrices(attitudes)
    turns = turns @ rotations.swapaxes(1, 2)  # from each body's own axes
    shifts, turns = (np.pad(own, [(0, 1), (0, 0), (0, 0)]) for own in (shifts, turns))
    rotations, above, on = np.vstack([rotations, [np.eye(3)]]), bodies.parent, bodies.carrier

    def carried(by: Array, points: Array) -> Array:
        """The shift of points that move with those bodies."""
        return np.asarray(shifts[by] + turns[by] @ _crossing(points - origins[by]))

    own_turns = (turns[:-1] - turns[above]) @ rotations[above]
    own_shifts = carried(np.arange(count), origins[above]) - shifts[above]
    joints = np.concatenate([own_turns, own_shifts @ rotations[above]], axis=2)
    moved = (moved - carried(on, places[:, :3])) @ rotations[on]
    pulls, wobble = -moved[:markers], np.empty(0)
    if skin:
        modes = skin.moves(np.tile(np.eye(3), (1, len(model.bodies), 1, 1)))
        modes = modes.reshape(markers, 3, -1).swapaxes(1, 2) @ rotations[on[:markers]]
        pulls, wobble = np.hstack([pulls, modes]), skin.wobbles**2
    forces = pulls * bodies.weight[:, None, None]
    wrenches = np.concatenate([-forces @ _crossing(bodies.place[:markers]), forces], axis=2)
    joints, wrenches, centres = (
        own.swapaxes(0, 1).copy() for own in (joints, wrenches, moved[markers:])
    )
    usual = np.zeros((len(root), len(parameters.varying)))
    return Displacements(joints, wrenches, centres, usual, np.empty((0, 0)), wobble)


def _crossing(vectors: Array) -> Array:
    """(..., 3, 3) matrices M with a M = a x v."""
    return np.cross(np.eye(3), vectors[..., None, :])
