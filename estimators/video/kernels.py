"""The model's sensors over many frames, compiled: their readings, and sums of their Jacobians."""

from typing import NamedTuple

from kinefit.arrays import Array
from kinefit.compiled import inner_kernel, kernel
from kinefit.kinematics.rotations import (
    Quaternion,
    Vector,
    conjugate,
    cross,
    dot,
    inverse_right_jacobian,
    quaternion_row,
    rotate,
    row,
    scale,
    set_row,
    set_vector_at,
    subtract,
    vector_at,
)
from kinefit.kinematics.sensors import differentiate, predict
from kinefit.kinematics.tree import HINGE, Frames, Sensors, Tree


class Room(NamedTuple):
    """A model with image sensors and then position sensors, and room for one pose."""

    tree: Tree
    sensors: Sensors
    values: Array  # (3, parameters)
    frames: Frames
    predicted: Array  # (sensors, 4)
    jacobian: Array  # (2, entries, 3) of this frame and the one before, by turns
    links: Array  # (links, 3) the joints of each link's trunk, start and end


class Normal(NamedTuple):
    """The normal equations of some frames."""

    gradient: Array  # (frames, states)
    hessian: Array  # (frames, states, states)
    coupling: Array  # (frames - 1, states, states) of each frame with the next; empty if none


class Weights(NamedTuple):
    """What each image sensor adds to the normal equations, and the ray to each position sensor."""

    pull: Array  # (frames, images, 2)
    own: Array  # (frames, images)
    coupled: Array  # (frames, images) with the frame before
    rays: Array  # (frames, positions, 3)


class Slopes(NamedTuple):
    """Jacobians that the priors need."""

    links: Array  # (frames, links, states, 3) of each link's direction in its trunk
    distances: Array  # (frames, positions, states) along each ray


@kernel
def observe(room: Room, states: Array, readings: Array, postures: Array) -> None:
    """Fill in (frames, sensors, 3) readings, and (frames, links, 3) directions in the trunk."""
    for k in range(len(states)):
        _pose(room, states[k])
        for s in range(len(room.predicted)):
            set_row(readings[k], s, row(room.predicted, s))
        for link in range(len(room.links)):
            along, back = _link(room, link)
            set_row(postures[k], link, rotate(back, along))


@kernel
def accumulate(room: Room, states: Array, weights: Weights, out: Normal, slopes: Slopes) -> None:
    """Add J' pull, J' own J and J_before' coupled J of each image sensor, and fill in `slopes`."""
    tree, sensors, predicted, images = room.tree, room.sensors, room.predicted, weights.own.shape[1]
    for k in range(len(states)):
        now, before = room.jacobian[k % 2], room.jacobian[1 - k % 2]
        _pose(room, states[k])
        differentiate(tree, sensors, room.values[0], room.frames, predicted, predicted, now)
        for s in range(images):
            span = slice(sensors.start[s], sensors.start[s + 1])
            used, own, pull = sensors.state[span], now[span], weights.pull[k, s]
            _add_product(used, weights.own[k, s], own, own, out.hessian[k])
            if weights.coupled[k, s]:
                _add_product(used, weights.coupled[k, s], before[span], own, out.coupling[k - 1])
            for e in range(len(used)):
                out.gradient[k, used[e]] += own[e, 0] * pull[0] + own[e, 1] * pull[1]
        for i in range(len(predicted) - images):
            for e in range(sensors.start[images + i], sensors.start[images + i + 1]):
                slopes.distances[k, i, sensors.state[e]] = dot(row(weights.rays[k], i), row(now, e))
        for link in range(len(room.links)):
            (along, back), j = _link(room, link), room.links[link, 1]
            while j != room.links[link, 0]:
                for p in range(tree.first[j], tree.first[j + 1]):
                    if tree.kind[j] >= HINGE and tree.column[p] >= 0:
                        change = rotate(back, cross(row(room.frames.direction, p), along))
                        set_row(slopes.links[k, link], tree.column[p], change)
                j = tree.parent[j]


@kernel
def pull_on_turns(columns: Array, vectors: Array, pull: Array) -> None:
    """Turn gradients by the rotation vectors at `columns` into gradients by local turns."""
    for k in range(len(pull)):
        for i in columns:
            back = scale(-1.0, vector_at(vectors[k], i))
            set_vector_at(pull[k], i, inverse_right_jacobian(back, vector_at(pull[k], i)))


@inner_kernel
def _pose(room: Room, state: Array) -> None:
    for i in range(len(state)):
        room.values[0, room.tree.parameter[i]] = state[i]
    predict(room.tree, room.sensors, room.values, room.frames, room.predicted)


@inner_kernel
def _link(room: Room, link: int) -> tuple[Vector, Quaternion]:
    """A link's direction in the world, and the turn from the world to its trunk."""
    trunk, start, end = room.links[link, 0], room.links[link, 1], room.links[link, 2]
    along = subtract(row(room.frames.origin, end), row(room.frames.origin, start))
    back = conjugate(quaternion_row(room.frames.quaternion, trunk))
    return scale(dot(along, along) ** -0.5, along), back


@inner_kernel
def _add_product(used: Array, weight: float, left: Array, right: Array, total: Array) -> None:
    for e in range(len(used) if weight else 0):
        u, v, target = weight * left[e, 0], weight * left[e, 1], total[used[e]]
        for f in range(len(used)):
            target[used[f]] += u * right[f, 0] + v * right[f, 1]
