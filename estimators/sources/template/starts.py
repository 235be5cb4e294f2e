"""Where a search by shape starts: parts of the figure, laid along the markers of single frames."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

from estimators.sources.template import anatomy
from estimators.sources.template.figure import Figure, sideless
from estimators.sources.template.registration import Hypotheses, Registration
from estimators.sources.template.tuning import TUNING
from kinefit.arrays import Array

Box = tuple[Array, Array, float]  # a centre, principal axes, and the extent along the last

_LEGS, _ARMS = "pelvis leg_l leg_r", "thorax arm_l arm_r"
# The parts of a body that a search starts from, and whether as keypoints.
_PARTS = (
    (f"{_LEGS} {_ARMS} head", 0),
    (f"{_LEGS} {_ARMS}", 0),
    (f"{_LEGS} {_ARMS} head", 1),
    (_LEGS, 0),
    ("leg_l leg_r", 0),
    (f"pelvis {_ARMS} head", 0),
    *((part.replace("?", side), 0) for side in "lr" for part in ("arm_?", "leg_?")),
    *((part.replace("?", side), 0) for side in "lr" for part in ("thorax arm_?", "pelvis leg_?")),
)
_UP = np.array([0.0, 0.0, 1.0])
# Each way to lay a body's length, breadth and depth along three axes.
_LAYINGS = Rotation.create_group("D4").as_matrix()


def random_angles(figure: Figure, rng: np.random.Generator, count: int) -> Array:
    """(count, angles) from the prior, with each knee bent more as its hip is."""
    mean, std, low, high = figure.ranges
    drawn = rng.normal(mean, std, (count, len(mean)))
    for side in "lr":
        hip, knee = (figure.angles.index(f"{name}_flexion_{side}") for name in ("hip", "knee"))
        drawn[:, knee] = np.abs(drawn[:, knee]) + np.abs(drawn[:, hip]) / 2
    return np.clip(drawn, low, high)


def blank(fit: Registration, frames: Array) -> Hypotheses:
    """The whole figure in its mean posture, for each row of keyframes."""
    figure, count, markers = fit.figure, len(frames), fit.seen.shape[1]
    return Hypotheses(
        frames=frames,
        turn=np.tile(np.eye(3), (*frames.shape, 1, 1)),
        shift=np.zeros((*frames.shape, 3)),
        angles=np.tile(figure.ranges[0], (*frames.shape, 1)),
        scales=np.zeros((count, figure.scaling.shape[2])),
        limbs=np.ones((count, len(figure.limbs)), dtype=bool),
        keypoints=np.zeros(count, dtype=int),
        site=np.full((count, markers), len(figure.sites) - 1),
        belief=np.zeros((count, markers, len(figure.segments) + 1)),
        local=np.zeros((count, markers, 3)),
        cost=np.zeros(count),
    )


def usual_starts(fit: Registration) -> Hypotheses:
    """Each part in each usual posture, laid each way along a few frames, at a person's size."""
    shapes = [(part, kind, pose) for part, kind in _PARTS for pose in _postures(fit.figure, part)]
    figure, on = fit.figure, fit.figure.bearer[:-1]
    posed = blank(fit, np.zeros((len(shapes), 1), dtype=int))
    placed = fit.place(replace(posed, angles=np.array([shape[2] for shape in shapes])[:, None]))
    places = figure.middles[:-1].copy()
    places[len(figure.on) :, 2] += (figure.high - figure.low)[:, 2] / 4  # where clusters reach
    marks = (placed.axes[:, 0, on] @ places[..., None])[..., 0] + placed.origin[:, 0, on]
    common = np.hstack([figure.chance > 0.3, figure.density > 1.0])
    rows, seeds = [], _seeds(fit)
    for (part, keypoints, angles), mark in zip(shapes, marks, strict=True):
        limbs = np.isin(figure.limbs, part.split())
        usual = mark[limbs[figure.limb[on]] & common[keypoints]]
        long = _UP if "leg_l leg_r" in part else None
        middle, axes, length = _box(usual, np.ones(len(usual)), long)
        limbs |= ("thorax" in part) & np.isin(figure.limbs, ["head", "pelvis"])
        for (frame, (centre, along, extent)), laying in product(seeds, _LAYINGS):
            if TUNING.sizes[0] < (size := extent / length) < TUNING.sizes[1]:
                turn = along @ laying @ axes.T
                shift = centre - size * turn @ middle
                rows.append((frame, turn, shift, angles, np.log(size), limbs, keypoints))
    state = blank(fit, np.zeros((len(rows), 1), dtype=int))
    arrays = (state.frames, state.turn, state.shift, state.angles, state.scales[:, 0])
    for h, row in enumerate(rows):
        for array, value in zip((*arrays, state.limbs, state.keypoints), row, strict=True):
            array[h] = value
    return state


def _postures(figure: Figure, part: str) -> Array:
    means = {name: own[0] for name, own in anatomy.RANGES.items()}
    usual = anatomy.POSTURES + anatomy.ARM_POSTURES * ("thorax" in part)
    usual += anatomy.LEG_POSTURES * part.endswith("leg_l leg_r")
    return np.radians([[a.get(x, (means | a)[sideless(x)]) for x in figure.angles] for a in usual])


def _seeds(fit: Registration) -> list[tuple[int, Box]]:
    """The most stretched frame, a typical one and an upright one."""
    shown = fit.seen.sum(axis=1)
    full = np.flatnonzero(shown >= 0.9 * shown.max())
    boxes = [_box(*_crowd(fit, k)) for k in full]
    merit = np.array([box[2] for box in boxes])
    typical = np.argsort(merit)[len(merit) // 3]  # an arm or a club may be what stretches the rest
    for i, (k, (centre, axes, _)) in enumerate(zip(full, boxes, strict=True)):
        merit[i] /= 0.3 + ((fit.points[k, fit.seen[k]] - centre) @ axes[:, :2]).std(axis=0).sum()
    chosen = {typical, merit.argmax()}
    return [*((full[i], boxes[i]) for i in sorted(chosen)), _plumb_seed(fit, full)]


def _plumb_seed(fit: Registration, frames: Array) -> tuple[int, Box]:
    """The frame that keeps closest to the long axis of the mean shape, as in mid-stride."""
    seen = fit.seen[frames][..., None]
    centred = (fit.points[frames] - np.nanmedian(fit.points_seen[frames], axis=1)[:, None]) * seen
    mean = np.median(centred, axis=0)
    axis = _box(mean, fit.evidence.weight)[1][:, 2]
    frame = frames[np.linalg.norm(np.cross(centred, axis), axis=2).mean(axis=1).argmin()]
    return frame, _box(*_crowd(fit, frame), axis)


def _crowd(fit: Registration, frame: int) -> tuple[Array, Array]:
    """A frame's markers less the far ones, and their weights."""
    points, weight = fit.points[frame, fit.seen[frame]], fit.evidence.weight[fit.seen[frame]]
    distance = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    near = distance <= 3 * np.median(distance)
    return points[near], weight[near]


def _box(points: Array, weight: Array, long: Array | None = None) -> Box:
    """The points' centre, their principal axes, and their extent on the last, which is `long`."""
    mean = np.average(points, axis=0, weights=weight)
    scatter = (weight * (points - mean).T) @ (points - mean)
    if long is not None:
        scatter += 1e3 * scatter.trace() * np.outer(long, long)
    axes = np.linalg.eigh(scatter)[1]
    axes[:, 0] *= np.linalg.det(axes)
    along = (points - mean) @ axes[:, 2]
    return mean + axes[:, 2] * (along.max() + along.min()) / 2, axes, float(np.ptp(along))
