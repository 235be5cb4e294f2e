"""A model as the bundles of arrays that kernels work on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kinefit.arrays import Array
from kinefit.kinematics.coupling import FOLLOWER, build_ties
from kinefit.kinematics.rotations import IDENTITY, ZERO, exp
from kinefit.model import Model
from kinefit.parts import SENSOR_KINDS

# A ROTATION moves by adding to its rotation vector, as in the paper. A BALL moves by a turn in
# its own frame, which has no singularity.
SLIDE, TRANSLATION, HINGE, ROTATION, BALL = range(5)
POSITION, ORIENTATION, GONIOMETER, IMAGE, GYROSCOPE, ACCELEROMETER = range(6)


class Tree(NamedTuple):
    """The joints, and which parameters form the state.

    Values are (3, parameters): each parameter, its velocity and its acceleration. The state
    holds the varying parameters, then their derivatives, then the free constants.
    """

    parent: Array  # (joints,) -1 for the world
    kind: Array  # (joints,)
    axis: Array  # (joints, 3)
    first: Array  # (joints + 1,) where each joint's parameters start
    owner: Array  # (parameters,) the joint of each, or -1 for a sensor's own
    rest: Array  # (parameters,) the model's values
    column: Array  # (parameters,) place in the state, or -1
    parameter: Array  # (states,)
    level: Array  # (states,) 0 value, 1 velocity, 2 acceleration
    balls: Array  # the first parameter of each BALL
    moving: Array  # (parameters,) whether each is a state, or follows one
    ties: Array  # (ties, 5) the parameters that follow others; see `coupling`
    pieces: Array  # their curves


class Sensors(NamedTuple):
    """The sensors, and the states that each depends on: its entries of a sparse Jacobian."""

    kind: Array  # (sensors,)
    joint: Array  # (sensors,)
    rows: Array  # (sensors,) residuals of each, at most 3
    first: Array  # (sensors + 1,) where each sensor's own parameters start
    start: Array  # (sensors + 1,) where each sensor's entries start
    state: Array  # (entries,) ascending within a sensor
    moves: Array  # (entries,) whether that state moves the sensor's frame
    driver_start: Array  # (sensors + 1,)
    driver: Array  # the parameters that displace each sensor's soft tissue
    links: Array  # (links, 4) sensor, entry, a follower that moves it, and which of its slopes
    camera: Array  # (sensors, 7) the quaternion and the translation into an image's camera
    gravity: Array  # (3,)
    inertial: bool


class Frames(NamedTuple):
    """Where every joint's frame is, in the world."""

    origin: Array  # (joints, 3)
    quaternion: Array  # (joints, 4)
    direction: Array  # (parameters, 3) what each free parameter slides along or turns about
    velocity: Array  # (joints + 1, 6) spatial, angular part first; the last row is the world's
    acceleration: Array  # (joints + 1, 6)
    slopes: Array  # (parameters, 2) of each follower on what drives it and what scales it; else 1


def build_tree(
    model: Model, constants: Sequence[int] | Array = (), order: int = 1, additive: bool = False
) -> Tree:
    """Lay out a state of `order` levels of the varying parameters, and the given constants.

    With `additive`, varying R joints are plain rotation vectors.
    """
    parameters, joints = model.parameters, model.joints
    kind = [BALL if j.is_ball and not additive else "STHR".index(j.kind) for j in joints]
    first = parameters.first[: len(joints) + 1].copy()
    owner = np.full(len(parameters.names), -1)
    owner[: first[-1]] = np.repeat(np.arange(len(joints)), np.diff(first))
    count = len(parameters.varying)
    parameter = np.concatenate([np.tile(parameters.varying, order), constants]).astype(np.int64)
    level = np.zeros_like(parameter)
    level[: order * count] = np.repeat(np.arange(order), count)
    column = np.full(len(owner), -1)
    column[parameter[level == 0]] = np.flatnonzero(level == 0)
    ties, moving = build_ties(model), column >= 0
    moving[ties.table[:, FOLLOWER]] = ((ties.sources >= 0) & moving[ties.sources]).any(axis=1)
    return Tree(
        parent=np.array([-1 if j.parent is None else model.index[j.parent] for j in joints]),
        kind=np.array(kind),
        axis=np.array([j.axis or (0.0, 0.0, 0.0) for j in joints]),
        first=first,
        owner=owner,
        rest=parameters.value.copy(),
        column=column,
        parameter=parameter,
        level=level,
        balls=first[:-1][np.array(kind) == BALL],
        moving=moving,
        ties=ties.table,
        pieces=ties.pieces,
    )


def build_sensors(model: Model, tree: Tree) -> Sensors:
    """Find the states on which each of the model's sensors depends."""
    kind = np.array([list(SENSOR_KINDS).index(s.kind) for s in model.sensors], dtype=np.int64)
    first = model.parameters.first[len(model.joints) :].copy()
    joint = np.array([model.index[s.joint] for s in model.sensors], dtype=np.int64)
    upstream = np.arange(len(model.joints) + 1)[:, None] == tree.owner
    for j, parent in enumerate(tree.parent):
        upstream[j] |= upstream[parent]
    # Each is (sensors, parameters).
    moving = np.where(kind[:, None] == GONIOMETER, joint[:, None] == tree.owner, upstream[joint])
    every = np.arange(len(tree.owner))
    used = moving | ((first[:-1, None] <= every) & (every < first[1:, None]))
    drivers = [[p for j in s.soft_tissue for p in every[model.span(j)]] for s in model.sensors]
    driver = np.array([p for own in drivers for p in own], dtype=np.int64)
    used[np.repeat(np.arange(len(kind)), [len(own) for own in drivers] or 0), driver] = True
    follower, sources = tree.ties[:, FOLLOWER], build_ties(model).sources
    linked = (sources >= 0) & (tree.column[sources] >= 0)
    on, tie, slope = np.nonzero(linked & moving[:, follower, None])
    used[on, sources[tie, slope]] = True
    highest = np.maximum(0, kind - IMAGE)  # gyroscopes feel velocity, accelerometers both
    entries = used[:, tree.parameter] & (tree.level <= highest[:, None])
    sensor, state = np.nonzero(entries)
    entry = (entries.cumsum().reshape(entries.shape) - 1)[on, tree.column[sources[tie, slope]]]
    return Sensors(
        kind=kind,
        joint=joint,
        rows=np.array([3, 3, 1, 2, 3, 3])[kind],
        first=first,
        start=np.searchsorted(sensor, np.arange(len(kind) + 1)),
        state=state.astype(np.uint32),  # which spares the inner loops a test for negative indices
        moves=moving[sensor, tree.parameter[state]],
        driver_start=np.cumsum([0, *map(len, drivers)]),
        driver=driver,
        links=np.column_stack([on, entry, follower[tie], slope]),
        camera=np.array([_view(s.camera) for s in model.sensors]).reshape(-1, 7),
        gravity=np.array(model.gravity),
        inertial=bool((kind >= GYROSCOPE).any()),
    )


def _view(camera: Sequence[float]) -> tuple[float, ...]:
    return (*exp(camera[:3]), *camera[3:]) if camera else (*IDENTITY, *ZERO)  # type: ignore[arg-type]


def new_frames(tree: Tree) -> Frames:
    """Room for one pose."""
    joints = len(tree.parent)
    return Frames(
        np.zeros((joints, 3)),
        np.zeros((joints, 4)),
        np.zeros((len(tree.owner), 3)),
        np.zeros((joints + 1, 6)),
        np.zeros((joints + 1, 6)),
        np.ones((len(tree.owner), 2)),
    )


def rest_values(tree: Tree) -> Array:
    """The model's own values, standing still: (3, parameters)."""
    values = np.zeros((3, len(tree.rest)))
    values[0] = tree.rest
    return values
