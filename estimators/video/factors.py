"""The cost of each frame's pose, and its derivatives: image points, posture and joint limits.

A cost is minus the log of a density. A detector's error is a first-order autoregression, whose
cost is a sum over its levels and its changes. Each is given Student's tails on its own, so that a
spike and a lasting mistake both count for little.
"""

from typing import NamedTuple

import numpy as np

from estimators.video.footage import Footage
from estimators.video.subject import Subject, image_sensors
from estimators.video.tuning import TUNING
from kinefit.arrays import Array
from kinefit.compiled import kernel
from kinefit.kinematics.rotations import (
    IDENTITY,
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
from kinefit.kinematics.steps import state_differences
from kinefit.kinematics.tree import (
    HINGE,
    Frames,
    Sensors,
    Tree,
    build_sensors,
    build_tree,
    new_frames,
    rest_values,
)

_CONCAVE = 0.3  # of its bound's curvature, which the volume's cost gets: it is mostly concave
_LIMIT_SOFTNESS = 0.04  # rad: the standard deviation of passing a limit


class Normal(NamedTuple):
    """The normal equations of some frames."""

    gradient: Array  # (frames, states)
    hessian: Array  # (frames, states, states)
    coupling: Array  # (frames - 1, states, states) of each frame with the next; empty if none


class Scored(NamedTuple):
    """States, with what their evaluation found."""

    states: Array  # (frames, states)
    cost: Array  # (frames,)
    residual: Array  # (frames, sensors, 2) of x / z and y / z; meaningless where unseen
    postures: Array  # (frames, links, 3)


class _Room(NamedTuple):
    tree: Tree
    sensors: Sensors
    values: Array
    frames: Frames
    predicted: Array  # (sensors, 4)
    jacobian: Array  # (2, entries, 3) of this frame and the one before, by turns
    links: Array  # (links, 3) the joints of each link's trunk, start and end


class Factors:
    """The cost of states on some footage.

    Args:
        correlation: (frames - 1,) of each frame's error with the next; None for frames that
            stand alone.
        calibrate: whether a state ends in the model's uncertain constants.
    """

    def __init__(
        self,
        subject: Subject,
        footage: Footage,
        correlation: Array | None = None,
        calibrate: bool = False,
    ) -> None:
        self.subject, frames = subject, len(footage.times)
        model = subject.model.replace(sensors=image_sensors(subject.model, footage.cameras))
        tree = build_tree(model, model.parameters.constant if calibrate else ())
        sensors, ends = build_sensors(model, tree), {s.name: s.joint for s in subject.model.sensors}
        links = [
            (limb.trunk, *map(ends.get, limb.keypoints[i : i + 2]))
            for limb in subject.limbs
            for i in (0, 1)
        ]
        self._posed = len(links)
        links += [(None, span.start, span.end) for span in subject.spans]
        self._rays = _lone_rays(subject, footage)
        self._room = _Room(
            tree,
            sensors,
            rest_values(tree),
            new_frames(tree),
            np.zeros((len(sensors.kind), 4)),
            np.zeros((2, len(sensors.state), 3)),
            np.array([[model.index.get(n, -1) for n in own] for own in links], int).reshape(-1, 3),
        )
        self._observed = np.nan_to_num(footage.points.reshape(frames, -1, 2))
        self._precision = (footage.seen / footage.noise**2).reshape(frames, -1)
        kept = np.zeros(frames + 1)
        kept[1:-1] = 0.0 if correlation is None else correlation
        # What each frame is worth. Postures last as errors do, so it holds for the priors too.
        self._share = 1 / (1 + kept[:-1]) + 1 / (1 + kept[1:]) - 1
        self._steadiness = None
        if correlation is not None:
            weaker = np.minimum(self._precision[1:], self._precision[:-1])
            self._steadiness = (correlation / (1 - correlation**2))[:, None] * weaker
        varying = model.parameters.varying
        self._rest = model.parameters.value[varying]
        self._stiffness = model.parameters.std[varying] ** -2.0

    def score(self, states: Array) -> Scored:
        """Evaluate (frames, states)."""
        states = np.ascontiguousarray(states)
        images = np.empty(self._observed.shape)
        postures = np.empty((len(states), len(self._room.links), 3))
        _observe(self._room, states, images, postures)
        residual = images - self._observed
        cost = self._share * _student(residual, self._precision)
        if self._steadiness is not None:
            cost[1:] += _student(np.diff(residual, axis=0), self._steadiness)
        offset, excess = self._offsets(states)
        prior = 0.5 * (offset**2 @ self._stiffness + np.sum(excess**2, axis=1) / _LIMIT_SOFTNESS**2)
        for i, mixture in enumerate(self.subject.postures):
            prior += TUNING.posture_weight * mixture.cost(postures[:, 4 * i : 4 * i + 4])
        cosines = np.sum(postures[:, self._posed :] * self._rays, axis=2)
        prior += TUNING.volume_weight / 2 * np.log1p((cosines / TUNING.tangent) ** 2).sum(axis=1)
        return Scored(states, cost + self._share * prior, residual, postures)

    def linearise(self, scored: Scored) -> Normal:
        """The exact gradient, and the Hessian of iteratively reweighted least squares."""
        states, residual = scored.states, scored.residual
        (frames, size), count = states.shape, len(self._rest)
        own = self._share[:, None] * _reweighted(residual, self._precision)
        pull, joint = own[..., None] * residual, np.zeros(own.shape)
        if self._steadiness is not None:
            change = np.diff(residual, axis=0)
            weight = _reweighted(change, self._steadiness)
            joint[1:] = -weight
            for side, sign in ((slice(1, None), 1), (slice(-1), -1)):
                own[side] += weight
                pull[side] += sign * weight[..., None] * change
        normal = Normal(
            np.zeros((frames, size)),
            np.zeros((frames, size, size)),
            np.zeros(((frames - 1) * (self._steadiness is not None), size, size)),
        )
        turning = np.zeros((frames, len(self._room.links), 3, count))
        _accumulate(self._room, states, pull, own, joint, normal, turning)
        self._add_priors(scored, turning, normal)
        return normal

    def _offsets(self, states: Array) -> tuple[Array, Array]:
        """From the rest pose, and beyond the limits."""
        pose = states[:, : len(self._rest)]
        excess = pose - np.clip(pose, *self.subject.limits.T)
        return state_differences(self.subject.tree, pose, self._rest), excess

    def _add_priors(self, scored: Scored, turning: Array, normal: Normal) -> None:
        tree, count, share = self.subject.tree, len(self._rest), self._share[:, None]
        offset, excess = self._offsets(scored.states)
        pull = share * (self._stiffness * offset + excess / _LIMIT_SOFTNESS**2)
        _pull_on_turns(tree.column[tree.balls], offset, pull)
        normal.gradient[:, :count] += pull
        stiffness = share * (self._stiffness + (excess != 0) / _LIMIT_SOFTNESS**2)
        normal.hessian[:, np.arange(count), np.arange(count)] += stiffness
        if self._rays.any():
            cosines = np.sum(scored.postures[:, self._posed :] * self._rays, axis=2)
            slopes = (self._rays[:, :, None] @ turning[:, self._posed :])[:, :, 0]
            weight = TUNING.volume_weight * share / (TUNING.tangent**2 + cosines**2)
            weighted = slopes.swapaxes(1, 2) * weight[:, None]
            normal.gradient[:, :count] += (weighted @ cosines[..., None])[..., 0]
            normal.hessian[:, :count, :count] += _CONCAVE * weighted @ slopes
        for i, mixture in enumerate(self.subject.postures):
            gradient, hessian = mixture.derivatives(scored.postures[:, 4 * i : 4 * i + 4])
            slopes = turning[:, 4 * i : 4 * i + 4].reshape(len(share), 12, count)
            used = np.flatnonzero(slopes[0].any(axis=0))
            slopes = slopes[:, :, used]
            weighted = TUNING.posture_weight * share[..., None] * slopes.swapaxes(1, 2)
            normal.gradient[:, used] += (weighted @ gradient[..., None])[..., 0]
            normal.hessian[:, used[:, None], used] += weighted @ hessian @ slopes


def _lone_rays(subject: Subject, footage: Footage) -> Array:
    """(frames, spans, 3) the ray to each span that one camera alone sees; zero for the others."""
    found = np.zeros((len(footage.times), len(subject.spans), 3))
    for i, span in enumerate(subject.spans):
        places = [footage.keypoints.index(name) for name in span.keypoints]
        seen = footage.seen[:, :, places].all(axis=2)
        for c, camera in enumerate(footage.cameras):
            alone = seen[:, c] & (seen.sum(axis=1) == 1)
            found[alone, i] = camera.rays(footage.points[alone, c][:, places].mean(axis=1))
    return found


def _student(residual: Array, precision: Array) -> Array:
    """(frames,) the cost of (frames, sensors, 2) residuals."""
    squares = precision * np.einsum("ksa,ksa->ks", residual, residual)
    return (TUNING.tails + 2) / 2 * np.log1p(squares / TUNING.tails).sum(axis=1)


def _reweighted(residual: Array, precision: Array) -> Array:
    """The precision of the Gaussian that pulls as hard as `_student` does."""
    squares = precision * np.einsum("ksa,ksa->ks", residual, residual)
    return precision * (TUNING.tails + 2) / (TUNING.tails + squares)


@kernel
def _pose(room: _Room, state: Array) -> None:
    for i in range(len(state)):
        room.values[0, room.tree.parameter[i]] = state[i]
    predict(room.tree, room.sensors, room.values, room.frames, room.predicted)


@kernel
def _link(room: _Room, link: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """A link's direction in the world, and the turn from the world to its trunk."""
    trunk, start, end = room.links[link, 0], room.links[link, 1], room.links[link, 2]
    along = subtract(row(room.frames.origin, end), row(room.frames.origin, start))
    back = IDENTITY if trunk < 0 else conjugate(quaternion_row(room.frames.quaternion, trunk))
    return scale(dot(along, along) ** -0.5, along), back


@kernel
def _observe(room: _Room, states: Array, images: Array, postures: Array) -> None:
    for k in range(len(states)):
        _pose(room, states[k])
        for s in range(len(room.predicted)):
            images[k, s, 0], images[k, s, 1] = room.predicted[s, 0], room.predicted[s, 1]
        for link in range(len(room.links)):
            along, back = _link(room, link)
            set_row(postures[k], link, rotate(back, along))


@kernel
def _accumulate(
    room: _Room, states: Array, pull: Array, own: Array, joint: Array, out: Normal, turning: Array
) -> None:
    """Sum J' pull, J' own J and J_before' joint J over the sensors, and fill in how each link
    turns in its trunk."""
    tree, sensors, predicted = room.tree, room.sensors, room.predicted
    for k in range(len(states)):
        now, before = room.jacobian[k % 2], room.jacobian[1 - k % 2]
        _pose(room, states[k])
        differentiate(tree, sensors, room.values[0], room.frames, predicted, predicted, now)
        for s in range(len(predicted)):
            span = slice(sensors.start[s], sensors.start[s + 1])
            used = sensors.state[span]
            if own[k, s]:
                _add_product(used, own[k, s], now[span], now[span], out.hessian[k])
            if joint[k, s]:
                _add_product(used, joint[k, s], before[span], now[span], out.coupling[k - 1])
            for e, slope in enumerate(now[span]):
                out.gradient[k, used[e]] += slope[0] * pull[k, s, 0] + slope[1] * pull[k, s, 1]
        for link in range(len(room.links)):
            (along, back), j = _link(room, link), room.links[link, 1]
            while j != room.links[link, 0]:
                for p in range(tree.first[j], tree.first[j + 1]):
                    if tree.kind[j] >= HINGE and tree.column[p] >= 0:
                        change = rotate(back, cross(row(room.frames.direction, p), along))
                        set_vector_at(turning[k, link, :, tree.column[p]], 0, change)
                j = tree.parent[j]


@kernel
def _add_product(used: Array, weight: float, left: Array, right: Array, total: Array) -> None:
    for e in range(len(used)):
        u, v, target = weight * left[e, 0], weight * left[e, 1], total[used[e]]
        for f in range(len(used)):
            target[used[f]] += u * right[f, 0] + v * right[f, 1]


@kernel
def _pull_on_turns(columns: Array, vectors: Array, pull: Array) -> None:
    """Turn gradients by rotation vectors into gradients by local turns."""
    for k in range(len(pull)):
        for i in columns:
            back = scale(-1.0, vector_at(vectors[k], i))
            set_vector_at(pull[k], i, inverse_right_jacobian(back, vector_at(pull[k], i)))
