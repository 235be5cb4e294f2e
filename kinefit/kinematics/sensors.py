"""Predicted measurements, residuals and analytic Jacobians (Todorov, section III-C).

A measurement is four numbers, of which a sensor uses as many as it has. The Jacobian is that of
the prediction, so minus that of the residual; it has three numbers for each entry of `Sensors`.
"""

from kinefit.arrays import Array
from kinefit.compiled import inner_kernel, kernel
from kinefit.kinematics.forward import place_frames
from kinefit.kinematics.inertial import inertial_derivative, inertial_reading, move_frames
from kinefit.kinematics.rotations import (
    ZERO,
    Quaternion,
    Vector,
    add,
    basis,
    conjugate,
    cross,
    inverse_right_jacobian,
    multiply,
    quaternion_row,
    rotate,
    row,
    scale,
    set_row,
    subtract,
    vector_at,
)
from kinefit.kinematics.tree import (
    BALL,
    GONIOMETER,
    GYROSCOPE,
    HINGE,
    IMAGE,
    ORIENTATION,
    POSITION,
    Frames,
    Sensors,
    Tree,
)

NEAREST_DEPTH = 1e-3  # metres; a point behind the camera is projected as if it were this near


@inner_kernel
def _in_camera(sensors: Sensors, s: int, point: Vector) -> Vector:
    """A point of the world in the frame of an image point's camera."""
    return add(rotate(quaternion_row(sensors.camera, s), point), vector_at(sensors.camera[s], 4))


@kernel
def predict(tree: Tree, sensors: Sensors, values: Array, frames: Frames, predicted: Array) -> None:
    """Place the frames and fill `predicted`, (sensors, 4)."""
    value = values[0]
    place_frames(tree, value, frames)
    if sensors.inertial:
        move_frames(tree, values, sensors.gravity, frames)
    for s in range(len(sensors.kind)):
        kind, j, own = sensors.kind[s], sensors.joint[s], sensors.first[s]
        point, q = row(frames.origin, j), quaternion_row(frames.quaternion, j)
        if kind == POSITION:
            for d in range(sensors.driver_start[s + 1] - sensors.driver_start[s]):
                p = sensors.driver[sensors.driver_start[s] + d]
                shift = scale(value[p] - tree.rest[p], vector_at(value, own + 3 * d))
                point = add(point, rotate(q, shift))
            set_row(predicted, s, point)
        elif kind == ORIENTATION:
            for i in range(4):
                predicted[s, i] = q[i]
        elif kind == GONIOMETER:
            predicted[s, 0] = value[own] + value[own + 1] * value[tree.first[j]]
        elif kind == IMAGE:
            point = _in_camera(sensors, s, point)
            for i in range(2):
                ray = point[i] / max(point[2], NEAREST_DEPTH)
                predicted[s, i] = value[own + i] * ray + value[own + 2 + i]
        else:
            felt = inertial_reading(frames, j)[kind - GYROSCOPE]
            set_row(predicted, s, add(rotate(conjugate(q), felt), vector_at(value, own)))


@inner_kernel
def _misalignment(predicted: Array, observed: Array, s: int) -> Quaternion:
    """conj(prediction) * observation, the short way round: q and -q are one orientation."""
    z = multiply(conjugate(quaternion_row(predicted, s)), quaternion_row(observed, s))
    return z if z[0] >= 0.0 else (-z[0], -z[1], -z[2], -z[3])


@kernel
def residual(sensors: Sensors, predicted: Array, observed: Array, s: int) -> Vector:
    """Eq. 26, 38 and 39. Unused entries of both measurements are zero."""
    if sensors.kind[s] == ORIENTATION:
        z = _misalignment(predicted, observed, s)
        return 2.0 * z[1], 2.0 * z[2], 2.0 * z[3]
    return subtract(row(observed, s), row(predicted, s))


@inner_kernel
def point_derivative(tree: Tree, frames: Frames, p: int, point: Vector) -> Vector:
    """How parameter p moves a point that is fixed downstream of its joint."""
    j = tree.owner[p]
    if tree.kind[j] < HINGE:
        return row(frames.direction, p)
    return cross(row(frames.direction, p), subtract(point, row(frames.origin, j)))


@inner_kernel
def _soft_tissue_derivative(tree: Tree, sensors: Sensors, value: Array, s: int, p: int) -> Vector:
    """How parameter p, a coefficient or a driving angle, shifts marker s within its frame."""
    own, start = sensors.first[s], sensors.driver_start[s]
    if tree.owner[p] < 0:
        driver = sensors.driver[start + (p - own) // 3]
        return scale(value[driver] - tree.rest[driver], basis((p - own) % 3))
    first = tree.first[tree.owner[p]]
    change = basis(p - first)
    if tree.kind[tree.owner[p]] == BALL:
        change = inverse_right_jacobian(vector_at(value, first), change)
    shift = ZERO
    for d in range(sensors.driver_start[s + 1] - start):
        driver = sensors.driver[start + d]
        if tree.owner[driver] == tree.owner[p]:
            shift = add(shift, scale(change[driver - first], vector_at(value, own + 3 * d)))
    return shift


@inner_kernel
def _image_derivative(value: Array, own: int, point: Vector, moved: Vector) -> Vector:
    depth = max(point[2], NEAREST_DEPTH)
    return (
        value[own] * (moved[0] - point[0] * moved[2] / depth) / depth,
        value[own + 1] * (moved[1] - point[1] * moved[2] / depth) / depth,
        0.0,
    )


@inner_kernel
def _carried_derivative(
    tree: Tree,
    sensors: Sensors,
    value: Array,
    frames: Frames,
    z: Quaternion,
    s: int,
    p: int,
    level: int,
) -> Vector:
    """How parameter p changes sensor s, no marker, by moving its frame. `z` is its misalignment."""
    kind, j, own = sensors.kind[s], sensors.joint[s], sensors.first[s]
    point, back = row(frames.origin, j), conjugate(quaternion_row(frames.quaternion, j))
    if kind == ORIENTATION:
        if tree.kind[tree.owner[p]] < HINGE:
            return ZERO
        turn = rotate(back, row(frames.direction, p))
        return add(scale(z[0], turn), cross(turn, (z[1], z[2], z[3])))
    if kind == GONIOMETER:
        return value[own + 1], 0.0, 0.0
    if kind == IMAGE:
        moved = rotate(quaternion_row(sensors.camera, s), point_derivative(tree, frames, p, point))
        return _image_derivative(value, own, _in_camera(sensors, s, point), moved)
    return rotate(back, inertial_derivative(tree, frames, j, p, level)[kind - GYROSCOPE])


@inner_kernel
def _own_derivative(
    tree: Tree, sensors: Sensors, value: Array, frames: Frames, s: int, i: int
) -> Vector:
    """How sensor s, no marker, changes with the i-th of its own parameters."""
    kind, j = sensors.kind[s], sensors.joint[s]
    if kind == GONIOMETER:
        return 1.0 if i == 0 else value[tree.first[j]], 0.0, 0.0
    if kind == IMAGE:
        point = _in_camera(sensors, s, row(frames.origin, j))
        return scale(point[i] / max(point[2], NEAREST_DEPTH) if i < 2 else 1.0, basis(i % 2))
    return basis(i)


@kernel
def differentiate(
    tree: Tree,
    sensors: Sensors,
    value: Array,
    frames: Frames,
    predicted: Array,
    observed: Array,
    jacobian: Array,
) -> None:
    """Fill `jacobian`, (entries, 3), at the values that `predict` was last given."""
    for s in range(len(sensors.kind)):
        if sensors.kind[s] == POSITION:
            point, q = row(predicted, s), quaternion_row(frames.quaternion, sensors.joint[s])
            soft = sensors.driver_start[s + 1] > sensors.driver_start[s]
            for e in range(sensors.start[s], sensors.start[s + 1]):
                p = tree.parameter[sensors.state[e]]
                d = point_derivative(tree, frames, p, point) if sensors.moves[e] else ZERO
                if soft:
                    d = add(d, rotate(q, _soft_tissue_derivative(tree, sensors, value, s, p)))
                set_row(jacobian, e, d)
            continue
        z = _misalignment(predicted, observed, s)
        for e in range(sensors.start[s], sensors.start[s + 1]):
            p, level, d = tree.parameter[sensors.state[e]], tree.level[sensors.state[e]], ZERO
            if sensors.moves[e]:
                d = _carried_derivative(tree, sensors, value, frames, z, s, p, level)
            elif tree.owner[p] < 0:
                d = _own_derivative(tree, sensors, value, frames, s, p - sensors.first[s])
            set_row(jacobian, e, d)
    links = sensors.links
    for k in range(len(links)):  # the chain rule, through each joint that follows a state
        s, e, p = links[k, 0], links[k, 1], links[k, 2]
        if sensors.kind[s] == POSITION:
            d = point_derivative(tree, frames, p, row(predicted, s))
        else:
            z = _misalignment(predicted, observed, s)
            d = _carried_derivative(
                tree, sensors, value, frames, z, s, p, tree.level[sensors.state[e]]
            )
        set_row(jacobian, e, add(row(jacobian, e), scale(frames.slopes[p, links[k, 3]], d)))
