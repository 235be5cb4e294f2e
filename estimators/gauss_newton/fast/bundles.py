"""A model as rigid bodies that carry points, and the arrays in which the fast kernels work.

A pose is a row of numbers in which a ball is a unit quaternion. A twist or a wrench is six numbers
in the world's axes, about its origin, with the angular part first. A symmetric 6 x 6 matrix is the
21 numbers of its lower triangle, row by row.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.gauss_newton.filtering.bundles import joint_limits
from estimators.gauss_newton.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.coupling import FOLLOWER, build_ties
from kinefit.kinematics.forward import place_frames
from kinefit.kinematics.rotations import exp, log, set_vector_at, vector_at
from kinefit.kinematics.tree import BALL, Frames, Tree, build_tree, new_frames
from kinefit.lanes import WIDTH
from kinefit.model import Model

START_PRIOR = TUNING.fast_reach**-2  # the information of a weak prior about the starting pose
WRENCH = 21  # where a body's wrench follows its inertia


class Bodies(NamedTuple):
    """One body for each joint that moves. The constant joints are folded into offsets.

    A joint that follows a coordinate has no coordinates, and no numbers in a pose.
    """

    joint: Array  # (bodies,) each one's place among the model's joints
    parent: Array  # (bodies,) the world is a last body, with no joint
    kind: Array  # (bodies,) of joint
    axis: Array  # (bodies, 3)
    offset: Array  # (bodies, 3) where the joint starts, in its parent
    turn: Array  # (bodies, 4) likewise
    first: Array  # (bodies + 1,) where each joint's coordinates start
    slot: Array  # (bodies + 1,) and its numbers in a pose
    limits: Array  # (coordinates, 3) low, high and stiffness
    root: Array  # (coordinates,) whether each places a root segment
    prior: Array  # (coordinates,) the information of the model's own prior on each
    followers: Array  # the bodies that follow others, each after the one that it follows
    ties: Array  # (bodies, 3) the body that each follows, or -1; and its first and last piece
    shares: Array  # (bodies,) the coordinate to whose screw a follower adds its own, or -1
    pieces: Array  # of the followers' curves, as in `Ties`, with offsets and scales folded in
    carrier: Array  # (points,) the body of each marker, then of each joint centre
    place: Array  # (points, 3) in that body
    weight: Array  # (markers,) inverse noise variance
    channel: Array  # (markers,) place among the recording's markers, or -1


class Workspace(NamedTuple):
    """Intermediate results for `WIDTH` frames, which lie along a further, last axis."""

    pose: Array  # (slots,)
    followed: Array  # (bodies + 1, 2) each follower's value, and its slope on the coordinate
    origin: Array  # (bodies + 1, 3)
    quaternion: Array  # (bodies + 1, 4)
    screw: Array  # (coordinates, 6) the twist that each causes
    own: Array  # (bodies + 1, 27) J' W J and J' W r of each body's own markers, for its twist
    articulated: Array  # (bodies + 1, 27) the same of its subtree, with the joints eliminated
    prior: Array  # (coordinates, 2) information, and information times the mean step
    factor: Array  # (coordinates, 8) step = f[6] - f[:6] . twist above, with variance f[7]
    twist: Array  # (bodies + 1, 6)
    covariance: Array  # (bodies + 1, 21) of each twist
    step: Array  # (coordinates,)
    travel: Array  # (coordinates,) the sum of the steps since the start
    band: Array  # (coordinates, 3) a sum of covariances, as in `Track`
    spread: Array  # (bodies + 1, 21) and of the twists'
    seats: Array  # (bodies + 1, 6) the twist by which an error moves each joint on its parent
    points: Array  # (points, 3)
    residual: Array  # (markers, 4) and whether each is seen


def supports(model: Model) -> bool:
    """Whether the model is markers fixed on a tree, whose couplings each stay within one joint.

    A follower must move the same markers as the coordinate that drives it, as in a knee that slides
    while it bends, so that their screws can be added; or else none, as in a kneecap.
    """
    if not all(s.kind == "position" and not s.soft_tissue for s in model.sensors):
        return False
    if not model.followers:
        return True
    tree, moved = build_tree(model), _moved_markers(model)
    return all(
        (source >= 0 and tree.column[source] >= 0 and (scale < 0 or not tree.moving[scale]))
        and model.joints[tree.owner[follower]].size == 1
        and moved[tree.owner[follower]] in (set(), moved[tree.owner[source]])
        for (follower, _, scale, *_), (source, _) in zip(
            tree.ties, build_ties(model).sources, strict=True
        )
        if tree.moving[follower]
    )


def _moved_markers(model: Model) -> list[set[str]]:
    """The markers below each joint."""
    moved: list[set[str]] = [set() for _ in model.joints]
    for sensor in model.sensors:
        for joint in model.chain(sensor.joint):
            moved[model.index[joint.name]].add(sensor.name)
    return moved


@kernel
def _place(tree: Tree, values: Array, frames: Frames) -> None:
    place_frames(tree, values, frames)


def build_bodies(model: Model, channel: Array) -> Bodies:
    """The bodies of a model that is supported."""
    tree, parameters = build_tree(model), model.parameters
    varies = tree.moving[tree.first[:-1]]
    joints = np.flatnonzero(varies)
    body = np.full(len(varies) + 1, len(joints))  # that carries each joint's frame
    body[joints] = np.arange(len(joints))
    for j in np.flatnonzero(~varies):
        body[j] = body[tree.parent[j]]
    # Cut below each varying joint, the tree at zero has every frame relative to its body.
    values, frames = tree.rest.copy(), new_frames(tree)
    values[parameters.varying] = 0.0
    driven = tree.moving[tree.ties[:, FOLLOWER]]
    values[tree.ties[driven, FOLLOWER]] = 0.0
    above = np.where(varies[tree.parent], -1, tree.parent)
    _place(tree._replace(parent=above, ties=tree.ties[~driven]), values, frames)
    ties, pieces = np.full((len(joints), 3), -1), tree.pieces.copy()
    followers, shares = tree.owner[tree.ties[driven, FOLLOWER]], np.full(len(joints), -1)
    if driven.any():
        moved, sources = _moved_markers(model), build_ties(model).sources[driven, 0]
        shares[body[followers]] = np.where(
            [bool(moved[j]) for j in followers], tree.column[sources], -1
        )
    for follower, driver, scale, first, last in tree.ties[driven]:
        ties[body[tree.owner[follower]]] = body[tree.owner[driver]], first, last
        pieces[first : last + 1, 1] += tree.rest[follower]
        pieces[first : last + 1, 1:] *= values[scale] if scale >= 0 else 1.0
    names = [sensor.joint for sensor in model.sensors]
    names += [body.centre or body.frame for body in model.bodies if body.joint]
    points = np.array([model.index[name] for name in names])
    kind, sizes = tree.kind[joints], np.diff(tree.first)[joints] * (ties[:, 0] < 0)
    return Bodies(
        joint=joints,
        parent=body[tree.parent[joints]],
        kind=kind,
        axis=tree.axis[joints],
        offset=frames.origin[joints],
        turn=frames.quaternion[joints],
        first=np.cumsum([0, *sizes]),
        slot=np.cumsum([0, *(sizes + (kind == BALL))]),
        limits=joint_limits(model, tree),
        root=model.places_root,
        prior=parameters.std[parameters.varying] ** -2.0,
        followers=body[followers],
        ties=ties,
        shares=shares,
        pieces=pieces,
        carrier=body[points],
        place=frames.origin[points] * ~varies[points, None],
        weight=np.array([sensor.noise for sensor in model.sensors], dtype=float) ** -2.0,
        channel=channel,
    )


def new_workspace(bodies: Bodies) -> Workspace:
    """The arrays for one thread."""
    count, n, markers = len(bodies.first), bodies.first[-1], len(bodies.weight)
    shapes = [
        (bodies.slot[-1],),
        (count, 2),
        (count, 3),
        (count, 4),
        (n, 6),
        (count, 27),
        (count, 27),
    ]
    shapes += [(n, 2), (n, 8), (count, 6), (count, 21), (n,), (n,), (n, 3), (count, 21)]
    shapes += [(count, 6), (len(bodies.carrier), 3), (markers, 4)]
    work = Workspace(*(aligned((*shape, WIDTH)) for shape in shapes))
    work.quaternion[-1, 0] = 1.0
    return work


def aligned(shape: tuple[int, ...]) -> Array:
    """Zeros that start on a cache line, so that no lanes straddle two."""
    size = math.prod(shape)
    spare = np.zeros(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size].reshape(shape)


@kernel
def convert(bodies: Bodies, states: Array, poses: Array, to_poses: bool) -> None:
    """Fill the poses from the states, with no jump in a quaternion's sign; or the reverse."""
    for k in range(len(states)):
        state, pose, last = states[k], poses[k], poses[max(k - 1, 0)]
        for j in range(len(bodies.kind)):
            i, s = bodies.first[j], bodies.slot[j]
            if bodies.kind[j] != BALL:
                for a in range(bodies.first[j + 1] - i):
                    value = state[i + a] if to_poses else pose[s + a]
                    state[i + a] = pose[s + a] = value
            elif to_poses:
                q, along = exp(vector_at(state, i)), 0.0
                for a in range(4 if k else 0):
                    along += q[a] * last[s + a]
                for a in range(4):
                    pose[s + a] = q[a] if along >= 0.0 else -q[a]
            else:
                set_vector_at(state, i, log((pose[s], pose[s + 1], pose[s + 2], pose[s + 3])))
