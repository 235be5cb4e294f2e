"""Fit a skeleton's constants and poses to the keyframes, by Levenberg-Marquardt."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from estimators.sources.learned.articulated_body import reduce, settle
from estimators.sources.learned.bundles import Layout, Normal, Shape, Work
from estimators.sources.learned.postures import Postures
from estimators.sources.learned.skeleton import Skeleton
from estimators.sources.learned.tuning import TUNING
from kinefit.arrays import Array
from kinefit.kinematics.batched import product
from kinefit.solving.levenberg_marquardt import Problem, Schedule, minimise


@dataclass
class _Point:
    shape: Shape
    poses: Array
    cost: float
    system: Array | None = None  # the normal equations, once they have been needed


def fit(
    skeleton: Skeleton,
    data: Postures,
    free: Sequence[int],
    *,
    iterations: int = 12,
    to_beat: float = np.inf,
    rough: bool = True,
) -> Skeleton:
    """Refit all poses, and the constants on the `free` segments.

    The cost is the mean over frames of the squared errors in units of noise, with outliers tamed,
    plus the priors. The fit stops early once its steps cannot bring the cost below `to_beat`. From
    a `rough` start, the first step says less about the later ones.
    """
    layout = _lay_out(skeleton, free)
    work, normal = _workspace(layout, len(data.positions))
    nearness = _Nearness(skeleton, layout, data)
    weight, steps = (data.noise * data.softness) ** -2.0, TUNING.pose_steps

    def evaluate(shape: Shape, poses: Array) -> _Point:
        poses = poses.copy()
        cost = settle(layout, shape, data.positions, weight, poses, work, normal, steps)
        return _Point(shape, poses, cost + nearness.cost(shape.local))

    def step(at: _Point, damping: float) -> tuple[Array, float]:
        if at.system is None:
            normal.direct[:] = 0.0
            reduce(layout, at.shape, data.positions, weight, at.poses, work, normal)
            removed = normal.removed.reshape(-1, len(normal.direct))
            at.system = (normal.direct - removed.T @ removed) / len(at.poses)
            nearness.add_to(at.system, at.shape.local)
        found = _solve(at.system, damping * weight.mean())
        return found, float(found @ at.system[:-1, -1])

    patience = TUNING.first_patience if rough else TUNING.patience, TUNING.patience
    problem = Problem[_Point](
        lambda at: at.cost,
        step,
        lambda at, by: evaluate(_moved(skeleton, layout, at.shape, by), at.poses),
        lambda cost, _, done: (max(TUNING.settled, (cost - to_beat) / patience[bool(done)]), 0.0),
    )
    start = evaluate(Shape(skeleton.local.copy(), skeleton.turn.copy()), skeleton.poses)
    best = minimise(problem, start, 1e-4, Schedule(1e-5, 3e-3, easing=5.0), iterations)[0]
    return skeleton.replace(**best.shape._asdict(), poses=best.poses, cost=best.cost)


def refit(skeleton: Skeleton, data: Postures, iterations: int = 12) -> Skeleton:
    """Fit all constants; in a large skeleton, a run of neighbouring segments at a time."""
    order = [segment for body in skeleton.bodies for segment in skeleton.walk(body[0])]
    runs = min(len(order), -(-skeleton.markers // TUNING.at_once))
    for run in np.array_split(order, runs):
        skeleton = fit(skeleton, data, run.tolist(), iterations=iterations)
    return skeleton


def _solve(system: Array, damping: float) -> Array:
    _, step, failed = dposv(system[:-1, :-1] + damping * np.eye(len(system) - 1), system[:-1, -1])
    return np.zeros(len(step)) if failed else step


def _moved(skeleton: Skeleton, layout: Layout, shape: Shape, step: Array) -> Shape:
    local, turn = shape.local.copy(), shape.turn.copy()
    free = layout.column >= 0
    local[free] += step[layout.column[free, None] + np.arange(3)]
    for point in layout.outer[layout.freedoms == 1] if skeleton.hinge.any() else ():
        if free[point]:
            tilt = np.array([1.0, *step[layout.column[point] + 3 :][:2] / 2, 0.0])
            turn[point] = product(turn[point], tilt / np.linalg.norm(tilt))
    return Shape(local, turn)


def _lay_out(skeleton: Skeleton, free: Sequence[int]) -> Layout:
    """Hang each body from a free segment if it has one, so that few segments carry columns."""
    parents: dict[int, int] = {}
    for root in (*free, *range(skeleton.segments)):
        if root not in parents:
            parents |= skeleton.walk(root)
    count, markers = skeleton.segments, skeleton.markers
    outer, inner, freedoms, span = [0] * count, [0] * count, [6] * count, [[0, 0] for _ in parents]
    column, used = [-1] * len(skeleton.owner), 0
    for segment, parent in parents.items():
        if parent >= 0:
            inner[segment], outer[segment] = skeleton.neighbours[segment][parent]
            hinge = skeleton.hinge[(inner[segment] - markers) // 2]
            freedoms[segment] = 1 if hinge else 3
            if parent in free:
                column[outer[segment]], used = used, used + (5 if hinge else 3)
        span[segment][0] = used
        for marker in skeleton.members[segment] if segment in free else ():
            column[marker], used = used, used + 3
        span[segment][1] = used
    for segment, parent in reversed(parents.items()):
        if parent >= 0:
            span[parent][1] = max(span[parent][1], span[segment][1])
    parent_of = [parents[segment] for segment in range(count)]
    parts = (list(parents), parent_of, outer, inner, freedoms, skeleton.owner, column, span)
    return Layout(*(np.array(part, dtype=np.int64) for part in parts))


def _workspace(layout: Layout, frames: int) -> tuple[Work, Normal]:
    count, columns = len(layout.order), int(layout.span.max())
    rows = layout.freedoms[layout.span[:, 1] > layout.span[:, 0]].sum()
    work = Work(*(np.zeros((count, *size)) for size in ((7, 6), (6, 6), (6, 7), (6,), (7,))))
    sizes = ((columns + 1, columns + 1), (frames, rows, columns + 1), (columns, 6))
    return work, Normal(*map(np.zeros, sizes))


class _Nearness:
    """The prior that a joint lies near some marker on each of its two segments.

    For each end it costs -strength log(sum 1 / (1 + d^2 / spacing^2)^2) over its segment's markers.
    """

    def __init__(self, skeleton: Skeleton, layout: Layout, data: Postures) -> None:
        markers = skeleton.markers
        end, self.marker = np.nonzero(skeleton.owner[markers:, None] == skeleton.owner[:markers])
        self.group, self.end = end, end + markers
        self.reach = data.spacing**2
        sides = np.zeros((len(end), layout.span.max() + 1))
        sides[np.arange(len(end)), layout.column[self.end]] = 1.0
        sides[np.arange(len(end)), layout.column[self.marker]] = -1.0
        self.firsts = layout.column[layout.column >= 0]
        self.sides = sides[:, self.firsts]
        self.columns = self.firsts + np.arange(3)[:, None]
        self.entries = self.columns[:, :, None] * sides.shape[1] + self.columns[:, None]

    def _terms(self, local: Array) -> tuple[Array, Array, Array, Array]:
        arms = local[self.end] - local[self.marker]
        closeness = 1 / (1 + np.einsum("pi,pi->p", arms, arms) / self.reach)
        share = closeness**2
        return arms, closeness, share, np.bincount(self.group, share)

    def cost(self, local: Array) -> float:
        """The prior's share of the cost."""
        return -TUNING.nearness * float(np.log(self._terms(local)[3]).sum())

    def add_to(self, system: Array, local: Array) -> None:
        """Add a quadratic that bounds the prior from above to the normal equations."""
        arms, closeness, share, total = self._terms(local)
        springs = 2 * TUNING.nearness / self.reach * closeness * share / total[self.group]
        weighted = self.sides.T * springs
        stiffness, pull = weighted @ self.sides, weighted @ arms
        system.reshape(-1)[self.entries] += stiffness
        system[self.columns, -1] -= pull.T
