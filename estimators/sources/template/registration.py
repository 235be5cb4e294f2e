"""Articulated registration of the figure to markers, for many hypotheses at once.

Each round gives every marker its likeliest site, and then takes one Gauss-Newton step. A landmark
is marked or not, by its own chance; other markers fall on the skin, or anywhere, as Poisson
processes. A `blur` that is added to every standard deviation anneals the search.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.sources.template.correspondence import Correspondence
from estimators.sources.template.evidence import Evidence
from estimators.sources.template.figure import Figure, Placed
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array
from kinefit.solving.factors import Factor, limit_factor, linearise, total_cost
from kinefit.solving.losses import cauchy
from kinefit.solving.schur import Arrow, Schur


@dataclass(frozen=True)
class Hypotheses:
    """Ways in which the figure may explain the markers. Every array has a row for each."""

    frames: Array  # (frames,) which of the keyframes it is posed in
    turn: Array  # (frames, 3, 3) of the root
    shift: Array  # (frames, 3)
    angles: Array  # (frames, angles)
    scales: Array  # logarithms: the overall size, then the proportions
    limbs: Array  # whether each limb bears markers
    keypoints: Array  # 1 if the points are joint centres, 0 if they are markers
    site: Array  # (markers,)
    belief: Array  # (markers, segments + 1) a running mean of where each has been
    local: Array  # (markers, 3) each one's mean place in its segment
    cost: Array

    def __getitem__(self, rows: Any) -> "Hypotheses":
        return Hypotheses(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: "Hypotheses") -> "Hypotheses":
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return Hypotheses(*map(np.concatenate, pairs))

    def __len__(self) -> int:
        return len(self.cost)


class Registration:
    """Improves hypotheses about `points`, (keyframes, markers, 3)."""

    def __init__(self, figure: Figure, points: Array, evidence: Evidence) -> None:
        self.figure, self.evidence = figure, evidence
        self.points_seen = points
        self.seen, self.points = np.isfinite(points[:, :, 0]), np.nan_to_num(points)
        self.sites = Correspondence(figure, evidence)
        proportions = figure.scaling.shape[2] - 1
        self.scale_std = np.array([TUNING.whole_std, *[TUNING.segment_std] * proportions])

    def anneal(self, state: Hypotheses, start: float, end: float, rounds: int) -> Hypotheses:
        """Alternate sites and steps as the blur shrinks, and return the result with its cost."""
        for blur in np.geomspace(start, end, rounds):
            state, placed = self.assign(state, blur)
            state = self._step(state, placed, blur)
        return self.assign(state, end, prune=True)[0]

    def follow(self, state: Hypotheses, spread: Array, rounds: int) -> Hypotheses:
        """Pose each frame so that the markers come within about `spread` of their `local`."""
        for blur in np.geomspace(TUNING.wide_blur, TUNING.fine_blur, rounds):
            errors, jacobian = self._linearise(state, self.place(state), state.local)
            precision = self._used(state) / (spread**2 + blur**2)[..., None, :]
            factor = Factor(-errors, jacobian.view, precision, cauchy(3.0))
            state = self._move(state, self._arrow(state, factor, 1.0), 1.0)
        return state

    def place(self, state: Hypotheses) -> Placed:
        """The hypotheses' segments."""
        return self.figure.place(state.turn, state.shift, state.angles, state.scales)

    def assign(
        self, state: Hypotheses, blur: float, prune: bool = False
    ) -> tuple[Hypotheses, Placed]:
        """The likeliest sites for these poses. `prune` drops limbs that do not earn their keep."""
        placed, seen = self.place(state), self.seen[state.frames]
        found = self.sites.choose(
            self._local(state, placed), seen, placed.stretch, state, blur, prune
        )
        marked = found["limbs"][:, None, self.figure.limb[self.figure.owner[3:]]]
        angles = np.where(marked, state.angles, self.figure.ranges[0])
        found["cost"] += total_cost(self._posture(angles, _share(state))).sum(axis=1)
        found["cost"] += ((state.scales / self.scale_std) ** 2).sum(axis=1) / 2
        return replace(state, **found), placed

    def gain(self, state: Hypotheses) -> float:
        """The cost that the one hypothesis saves a marker by its geometry, labels aside."""
        labels, weight = (
            self.evidence.sites[np.arange(self.seen.shape[1]), state.site[0]],
            self.evidence.weight,
        )
        return float((labels @ weight - state.cost[0]) / weight.sum())

    def _local(self, state: Hypotheses, placed: Placed) -> Array:
        """(hypotheses, frames, segments, markers, 3). For speed, markers lie innermost."""
        offsets = self.points[state.frames].swapaxes(2, 3)[:, :, None] - placed.origin[..., None]
        return (placed.axes.swapaxes(3, 4) @ offsets).swapaxes(3, 4)

    def _used(self, state: Hypotheses) -> Array:
        return self.seen[state.frames] & (state.site < len(self.figure.sites) - 1)[:, None]

    def _posture(self, angles: Array, share: float) -> list[Factor]:
        """The prior on the angles and their limits, as factors on the states after the root's."""
        root = [(0, 0), (0, 0), (6, 0)]
        poses, (mean, std, low, high) = np.pad(angles, root), np.pad(self.figure.ranges, root[1:])
        prior = Factor(
            (poses - mean)[..., None], None, (std > 0) / std.clip(0.01) ** 2, share=share
        )
        return [prior, limit_factor(poses, low, high, share)]

    def _linearise(self, state: Hypotheses, placed: Placed, target: Array) -> tuple[Array, Array]:
        """Each marker less its target in its segment's frame, and how the state moves the target.

        The columns are the root's shift and turn, the angles, and the scales.
        """
        figure, points = self.figure, self.points[state.frames]
        segment = figure.bearer[state.site] % len(figure.segments)
        own = np.arange(len(state))[:, None, None], np.arange(points.shape[1])[:, None]
        at = (*own, segment[:, None])
        back = placed.axes[at].swapaxes(-1, -2)
        errors = (back @ (points - placed.origin[at])[..., None])[..., 0] - target[:, None]
        moments = np.cross(placed.origin[:, :, figure.owner], placed.hinges)
        twists = np.concatenate([placed.hinges, moments], axis=3).swapaxes(2, 3)
        levers = np.concatenate([np.cross(points[..., None, :], back), back], axis=4)
        turns = (levers.reshape(*points.shape[:2], -1, 6) @ twists).reshape(*points.shape, -1)
        turns *= figure.lineage[:, figure.owner][segment][:, None, :, None]
        grows = back @ placed.growth[at] + (figure.scaling[segment] * target[..., None])[:, None]
        return errors, np.concatenate([back, turns, grows], axis=4)

    def _step(self, state: Hypotheses, placed: Placed, blur: float) -> Hypotheses:
        """One step toward the sites. Over several frames, each marker also keeps one place."""
        target, whiten = self.sites.targets(state, placed.stretch, blur)
        errors, jacobian = self._linearise(state, placed, target)
        used, share = self._used(state), _share(state)
        if state.frames.shape[1] == 1:
            whiten = whiten[:, None]
            factor = Factor(-(whiten @ errors[..., None])[..., 0], lambda: whiten @ jacobian, used)
            return self._move(state, self._arrow(state, factor, share), share)
        offset = state.local - target
        precision = used / TUNING.skin_motion**2
        factor = Factor(offset[:, None] - errors, jacobian.view, precision, cauchy(2.0), share)
        arrow = _with_places(self._arrow(state, factor, share), factor, whiten @ whiten, offset)
        return self._move(state, arrow, share)

    def _arrow(self, state: Hypotheses, markers: Factor, share: float) -> Arrow:
        """The normal equations of each frame's pose, and of the scales that the frames share."""
        count, prior = 6 + state.angles.shape[2], self.scale_std**-2
        normal = linearise([markers, *self._posture(state.angles, share)], count + len(prior))
        normal.gradient[:, 0, count:] += prior * state.scales
        normal.hessian[:, 0, count:, count:] += np.diag(prior)
        return Arrow.of(normal, count)

    def _move(self, state: Hypotheses, arrow: Arrow, share: float) -> Hypotheses:
        """Take the damped Gauss-Newton step."""
        schur = Schur(arrow, share * TUNING.damping)
        change = -np.linalg.solve(schur.information, schur.gradient[..., None])[..., 0]
        step = schur.pose_steps(change)
        turn = Rotation.from_rotvec(step[..., 3:6].reshape(-1, 3)).as_matrix()
        return replace(
            state,
            turn=turn.reshape(state.turn.shape) @ state.turn,
            shift=state.shift + step[..., :3],
            angles=state.angles + step[..., 6:],
            scales=np.clip(state.scales + change[:, : len(self.scale_std)], -1.5, 1.5),
        )


def _with_places(arrow: Arrow, slip: Factor, precision: Array, offset: Array) -> Arrow:
    """The equations with each marker's place on its segment as a further shared unknown.

    `slip` ties the places to the samples, and `precision` to their sites, which are `offset` away.
    """
    assert slip.jacobian is not None
    (pull, (weight,)), (count, frames, size) = slip.derivatives(), arrow.pose_gradient.shape
    cross = (weight[..., None, None] * slip.jacobian()).reshape(count, frames, offset[0].size, -1)
    blocks = precision + (weight.sum(axis=1) + 1.0)[..., None, None] * np.eye(3)
    own = np.einsum("hmij,mn->hminj", blocks, np.eye(offset.shape[1]))
    scales, gradient = cross[..., size:].sum(axis=1), pull.sum(axis=1)
    gradient += (precision @ offset[..., None])[..., 0]
    rows = [[arrow.hessian, scales.swapaxes(1, 2)], [scales, own.reshape(*scales.shape[:2], -1)]]
    return arrow._replace(
        coupling=np.concatenate([arrow.coupling, cross[..., :size].swapaxes(2, 3)], axis=3),
        hessian=np.block(rows),
        gradient=np.hstack([arrow.gradient, gradient.reshape(count, -1)]),
    )


def _share(state: Hypotheses) -> float:
    """What one frame is worth."""
    return min(1.0, TUNING.matched_frames / state.frames.shape[1])
