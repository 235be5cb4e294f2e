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
        self.scale_std = np.array([TUNING.size_std, *[TUNING.proportion_std] * proportions])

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
            variance = (spread**2 + blur**2)[..., None, :]
            weight = self._used(state) / (variance + (errors**2).sum(axis=3) / 9)
            weighted = jacobian * weight[..., None, None]
            state = self._solve(state, *_products(weighted, jacobian, errors), share=1.0)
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
        stray = self._stray(state.angles)[0] * found["limbs"][:, None, self._limb]
        found["cost"] += _share(state) * (stray**2).sum(axis=(1, 2)) / 2
        found["cost"] += ((state.scales / self.scale_std) ** 2).sum(axis=1) / 2
        found["cost"] += (np.maximum(state.scales[:, 0], 0) / TUNING.tall_std) ** 2 / 2
        return replace(state, **found), placed

    def gain(self, state: Hypotheses) -> float:
        """The cost that the one hypothesis saves a marker by its geometry, labels aside."""
        labels, weight = (
            self.evidence.sites[np.arange(self.seen.shape[1]), state.site[0]],
            self.evidence.weight,
        )
        return float((labels @ weight - state.cost[0]) / weight.sum())

    def misfits(self, state: Hypotheses) -> Array:
        """(markers,) each one's cost on its site by geometry; above 0, nowhere is likelier."""
        placed = self.place(state)
        costs = self.sites.geometry(
            self._local(state, placed),
            self.seen[state.frames],
            placed.stretch,
            state,
            TUNING.fine_blur,
        )[0]
        return costs[0, np.arange(costs.shape[1]), state.site[0]]

    def _local(self, state: Hypotheses, placed: Placed) -> Array:
        return (self.points[state.frames][:, :, None] - placed.origin[..., None, :]) @ placed.axes

    def scatter(self, state: Hypotheses) -> float:
        """The mean distance of the markers that are used from their places on their segments."""
        errors = self._linearise(state, self.place(state), state.local)[0]
        return float(
            np.linalg.norm(errors, axis=3)[self._used(state)].clip(max=TUNING.astray).mean()
        )

    @property
    def _limb(self) -> Array:
        return self.figure.limb[self.figure.owner[3:]]

    def _used(self, state: Hypotheses) -> Array:
        return self.seen[state.frames] & (state.site < len(self.figure.sites) - 1)[:, None]

    def _stray(self, angles: Array) -> tuple[Array, Array]:
        """Each angle's distance from its prior, and the slope of that. It is steep past a limit."""
        mean, std, low, high = self.figure.ranges
        excess = angles - np.clip(angles, low, high)
        slope = 1 / std + (excess != 0) / TUNING.limit_std
        return (angles - mean) / std + excess / TUNING.limit_std, slope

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
        target, precision = self.sites.targets(state, placed.stretch, blur)
        errors, jacobian = self._linearise(state, placed, target)
        used, share = self._used(state), _share(state)
        if state.frames.shape[1] == 1:
            weighted = (precision * used[:, 0, :, None, None])[:, None] @ jacobian
            return self._solve(state, *_products(weighted, jacobian, errors), share)
        offset = state.local - target
        errors -= offset[:, None]
        variance = TUNING.skin_motion**2 + (errors**2).sum(axis=3) / 4
        weight = share * used / variance
        weighted = jacobian * weight[..., None, None]
        hessian, descent = _products(weighted, jacobian, errors)
        # The markers' places are further unknowns, which all frames share.
        count, markers = used.shape[0], used.shape[2]
        blocks = precision + (weight.sum(axis=1) + 1.0)[..., None, None] * np.eye(3)
        places = np.einsum("bnij,nm->bnimj", blocks, np.eye(markers)).reshape(
            count, 3 * markers, -1
        )
        pull = (weight[..., None] * errors).sum(axis=1) - (precision @ offset[..., None])[..., 0]
        coupling = weighted.reshape(*used.shape[:2], 3 * markers, -1).swapaxes(2, 3)
        return self._solve(state, hessian, descent, share, (coupling, places, pull))

    def _solve(
        self,
        state: Hypotheses,
        hessian: Array,
        descent: Array,
        share: float,
        places: tuple[Array, Array, Array] | None = None,
    ) -> Hypotheses:
        """Add the priors, eliminate each frame's pose, and move."""
        stray, slope = self._stray(state.angles)
        n = 6 + stray.shape[2]
        own, angles = np.arange(n), np.arange(6, n)
        hessian[..., angles, angles] += share * slope**2
        hessian[..., own, own] += share * TUNING.damping
        descent[..., 6:n] -= share * slope * stray
        coupling = hessian[..., :n, n:]
        shared = hessian[..., n:, n:].sum(axis=1) + np.diag(self.scale_std**-2 + TUNING.damping)
        pull = descent[..., n:].sum(axis=1) - state.scales / self.scale_std**2
        if places is not None:
            side = places[0][:, :, n:].sum(axis=1)
            coupling = np.concatenate([coupling, places[0][:, :, :n]], axis=3)
            shared = np.block([[shared, side], [side.swapaxes(1, 2), places[1]]])
            pull = np.hstack([pull, places[2].reshape(len(state), -1)])
        right = np.concatenate([coupling, descent[..., :n, None]], axis=3)
        solved = np.linalg.solve(hessian[..., :n, :n], right)
        flat = (len(state), -1, coupling.shape[3])
        taken = coupling.reshape(flat).swapaxes(1, 2) @ solved.reshape(*flat[:2], flat[2] + 1)
        common = np.linalg.solve(shared - taken[..., :-1], pull[..., None] - taken[..., -1:])
        step = solved[..., -1] - (solved[..., :-1] @ common[:, None])[..., 0]
        turns = np.clip(step[..., 3:], -TUNING.longest_step, TUNING.longest_step)
        turn = Rotation.from_rotvec(turns[..., :3].reshape(-1, 3)).as_matrix()
        return replace(
            state,
            turn=turn.reshape(state.turn.shape) @ state.turn,
            shift=state.shift + step[..., :3],
            angles=state.angles + turns[..., 3:],
            scales=np.clip(state.scales + common[:, : len(self.scale_std), 0], -1.5, 1.5),
        )


def _share(state: Hypotheses) -> float:
    """What one frame is worth."""
    return min(1.0, TUNING.matched_frames / state.frames.shape[1])


def _products(weighted: Array, jacobian: Array, errors: Array) -> tuple[Array, Array]:
    """Each frame's Hessian and descent."""
    rows = (*errors.shape[:2], -1, jacobian.shape[-1])
    left = weighted.reshape(rows).swapaxes(2, 3)
    return left @ jacobian.reshape(rows), (left @ errors.reshape(*rows[:3], 1))[..., 0]
